"""The WSGI application."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, cast

import django
from django.core.handlers.wsgi import WSGIHandler
from django.http import HttpRequest, HttpResponseBase

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "neotoma.settings")
os.environ.setdefault("NEOTOMA_ROLE", "web")

STALLED_CLIENT_SECONDS = 60
LINGER_SECONDS = 10


class _Handler(WSGIHandler):
    def get_response(self, request: HttpRequest) -> HttpResponseBase:
        """MCP shares the middleware, but is no part of the REST API's routes or of its OpenAPI document."""
        if request.path_info in ("/mcp", "/mcp/"):
            request.urlconf = "neotoma.mcp.http"
        return super().get_response(request)


django.setup(set_prefix=False)
_django = _Handler()


def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    if "gunicorn.socket" not in environ:
        return cast(Iterable[bytes], _django(environ, start_response))
    return _under_gunicorn(environ, start_response)


def _under_gunicorn(environ: dict[str, Any], start_response: Any) -> Iterator[bytes]:
    client = environ["gunicorn.socket"]
    # gunicorn would let a client that stops sending or reading keep its thread for ever.
    client.settimeout(STALLED_CLIENT_SECONDS)
    with closing(_django(environ, start_response)) as response:
        yield from cast(Iterable[bytes], response)

    # After an early refusal, discard what the client still sends. Many clients read no reply until they have sent
    # everything, and closing at once would show them a broken connection instead of the reason.
    if environ["REQUEST_METHOD"] in ("POST", "PATCH", "PUT"):
        deadline = time.monotonic() + LINGER_SECONDS
        client.settimeout(1)
        with suppress(Exception):
            while time.monotonic() < deadline and environ["wsgi.input"].read(256 * 1024):
                pass
