"""Sentry, against a local receiver."""

import gzip
import json
import zlib

import pytest

from tests.support.api import refusal
from tests.support.installation import Installation
from tests.support.servers import eventually, http_server

PRIVATE = "confidential"


@pytest.fixture
def reports():
    received = []

    def receive(exchange):
        unpack = {"gzip": gzip.decompress, "deflate": zlib.decompress, None: bytes}[
            exchange.headers["Content-Encoding"]
        ]
        received.append(unpack(exchange.body()).decode())
        exchange.answer(200, b"{}")

    with http_server(receive) as port:
        yield f"http://key@127.0.0.1:{port}/1", received


def events(envelopes):
    items = [json.loads(line) for envelope in envelopes for line in envelope.splitlines()]
    return {item["tags"]["role"]: item for item in items if "exception" in item}


def test_faults_in_django_and_celery_are_reported_without_content_or_tokens(reports):
    dsn, received = reports
    with Installation(SENTRY_DSN=dsn) as installation:
        api = installation.new_tenant("tenant@example.com", installation.serve().url)
        # A fault whose message quotes the row, as the database's errors do.
        fault = """CREATE FUNCTION fault() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE '%', NEW.fields; END $$;
                   CREATE TRIGGER fault BEFORE INSERT ON observations FOR EACH ROW EXECUTE FUNCTION fault()"""
        installation.manage("dbshell", "--", "-c", fault)

        written = api.post("/v1/entities", json={"entity_type": "task", "properties": {"title": PRIVATE}})
        uploaded = api.upload(f"Name,Email\n{PRIVATE},{PRIVATE}@example.com\n", f"{PRIVATE}.csv", wait=60)

        assert refusal(written) == (500, "SYSTEM_ERROR")
        assert uploaded.json()["interpretation"]["error_code"] == "SYSTEM_ERROR"
        eventually(lambda: events(received).keys() == {"web", "worker"})

    for role, response in (("web", written), ("worker", uploaded)):
        report = events(received)[role]
        assert report["tags"]["trace_id"] == response.headers["X-Trace-Id"]
        assert "observations.recording" in [
            frame["module"] for frame in report["exception"]["values"][-1]["stacktrace"]["frames"]
        ]
    assert [events(received)[role]["transaction"] for role in ("web", "worker")] == [
        "/v1/entities",
        "interpretation.work",
    ]
    assert not any(secret in envelope for secret in (PRIVATE, api.token) for envelope in received)
