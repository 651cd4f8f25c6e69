"""The baseline for small writes: a Django view that hashes its body, fsyncs it to a file and inserts one row.

It has no middleware and no authentication, and runs under gunicorn as Neotoma does, on the same PostgreSQL.
"""

import hashlib
import os
from pathlib import Path

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.http import HttpRequest, JsonResponse
from django.urls import path

FOLDER = Path(os.environ["BARE_FOLDER"])
DATABASE = {"NAME": "postgres", "USER": "postgres", "HOST": os.environ["PGHOST"], "PORT": os.environ["PGPORT"]}

settings.configure(
    ALLOWED_HOSTS=["*"],
    ROOT_URLCONF=__name__,
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.postgresql",
            "OPTIONS": {"pool": {"min_size": 1, "max_size": 10}},
            **DATABASE,
        }
    },
)


def store(request: HttpRequest) -> JsonResponse:
    digest = hashlib.sha256(request.body).hexdigest()
    with (FOLDER / digest).open("wb", buffering=0) as file:
        file.write(request.body)
        os.fsync(file.fileno())
    with connection.cursor() as cursor:
        cursor.execute("INSERT INTO bare_files VALUES (%s, %s)", [digest, len(request.body)])
    return JsonResponse({"content_hash": digest}, status=201)


urlpatterns = [path("", store)]
application = get_wsgi_application()
