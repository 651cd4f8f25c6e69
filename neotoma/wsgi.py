"""The WSGI application."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from django.core.wsgi import get_wsgi_application
from django.http import HttpResponseBase

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "neotoma.settings")
os.environ.setdefault("NEOTOMA_ROLE", "web")

STALLED_CLIENT_SECONDS = 60
LINGER_SECONDS = 10

_django = get_wsgi_application()


def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    client = environ.get("gunicorn.socket")
    if client is not None:
        # gunicorn would let a client that stops sending or reading keep its thread for ever.
        client.settimeout(STALLED_CLIENT_SECONDS)
    response: Any = _django(environ, start_response)
    if client is None or environ["REQUEST_METHOD"] in ("GET", "HEAD"):
        return response  # type: ignore[no-any-return]
    return _then_linger(response, environ)


def _then_linger(response: HttpResponseBase, environ: dict[str, Any]) -> Iterator[bytes]:
    """After an early refusal, discard what the client still sends.

    Many clients read no reply until they have sent everything. Closing at once would show them a broken connection
    instead of the reason.
    """
    try:
        yield from response
    finally:
        response.close()
    if response.status_code >= 400:
        deadline = time.monotonic() + LINGER_SECONDS
        environ["gunicorn.socket"].settimeout(1)
        with suppress(Exception):
            while time.monotonic() < deadline and environ["wsgi.input"].read(256 * 1024):
                pass
