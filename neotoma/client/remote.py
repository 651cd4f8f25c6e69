"""The client that talks to a server."""

import ssl
import time
from itertools import count
from uuid import uuid4

import httpx

from neotoma.client.operations import Client
from tenants.errors import Code, NeotomaError

_TIMEOUT = httpx.Timeout(300, connect=10)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8
_GATEWAY_FAULTS = (502, 503, 504)


class RemoteClient(Client):
    """Sends a request again while the server is busy or away, for `patience` seconds. No write is carried out twice."""

    def __init__(self, url: str, token: str, patience: float) -> None:
        try:
            if (address := httpx.URL(url.strip())).scheme not in ("http", "https") or not address.host:
                raise httpx.InvalidURL(url)
        except (httpx.InvalidURL, UnicodeError):
            raise NeotomaError(Code.INVALID_REQUEST, "NEOTOMA_URL must look like https://host:port.") from None
        if not (token.isascii() and token.strip().isprintable()):
            raise NeotomaError(Code.INVALID_REQUEST, "NEOTOMA_TOKEN has characters that no token has.")
        headers = {"Authorization": f"Bearer {token.strip()}"}
        # Loading the trusted certificates is slow. Plain HTTP needs none, and gets a context that trusts nobody.
        trust = True if address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        super().__init__(httpx.Client(base_url=address, headers=headers, timeout=_TIMEOUT, verify=trust))
        self._patience = patience
        self._has_answered = False

    def _send(self, request: httpx.Request) -> httpx.Response:
        # Files need no key, since the same bytes are stored once anyway.
        if request.method == "POST" and request.headers.get("Content-Type") != "application/octet-stream":
            request.headers.setdefault("Idempotency-Key", str(uuid4()))
        deadline = time.monotonic() + self._patience
        attempts = count()
        while True:
            pause = min(_FIRST_PAUSE * 2 ** min(next(attempts), 10), _LONGEST_PAUSE)
            try:
                response = super()._send(request)
            except httpx.TransportError:
                # A server that has never answered is more likely a wrong address than a restart.
                if not self._has_answered or time.monotonic() + pause > deadline:
                    raise
            else:
                self._has_answered = True
                asked = response.headers.get("Retry-After", "")
                # A spent quota is a 429 too, but names no time, since waiting does not help.
                passing = response.status_code in _GATEWAY_FAULTS or (response.status_code == 429 and asked)
                pause = int(asked[:9]) if asked.isdecimal() else pause
                if not passing or time.monotonic() + pause > deadline:
                    return response
                response.close()
            self._pause(pause)
