FROM python:3.11-slim AS build
RUN python -m venv /opt/neotoma
COPY requirements/runtime.txt .
RUN /opt/neotoma/bin/pip install --no-cache-dir -r runtime.txt
COPY . /source
RUN /opt/neotoma/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 neotoma && install -d -o neotoma -m 700 /var/lib/neotoma
COPY --from=build /opt/neotoma /opt/neotoma
ENV PATH=/opt/neotoma/bin:$PATH NEOTOMA_DATA_DIR=/var/lib/neotoma PYTHONUNBUFFERED=1
USER neotoma
VOLUME /var/lib/neotoma
EXPOSE 8000
CMD ["neotoma", "web", "--host", "0.0.0.0"]
