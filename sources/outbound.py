"""Requests to a URL that a tenant gave: only to addresses that the guard passed, and only for so long."""

import socket
import ssl
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import httpx

from sources.address_guard import checked_addresses

CONNECT_SECONDS = 10


class Deadline:
    """Cuts the connection when time is up. Read timeouts alone would let a server drip bytes for ever."""

    def __init__(self, seconds: float) -> None:
        self._ends = time.monotonic() + seconds
        self._sockets: list[socket.socket] = []
        self._timer = threading.Timer(seconds, self._cut)
        self._timer.daemon = True

    def __enter__(self) -> "Deadline":
        self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._timer.cancel()
        for connection in self._sockets:
            connection.close()

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._ends

    def seconds_left(self) -> float:
        left = self._ends - time.monotonic()
        if left <= 0:
            raise httpx.TimeoutException("The time is up.")
        return left

    def watch(self, event: str, info: dict[str, Any]) -> None:
        if event == "connection.connect_tcp.complete":
            # A copy, because starting TLS takes the original's descriptor over.
            self._sockets.append(info["return_value"].get_extra_info("socket").dup())

    def _cut(self) -> None:
        for connection in self._sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


def is_web_url(url: httpx.URL) -> bool:
    return url.scheme in ("http", "https") and bool(url.host) and 0 <= (url.port or 0) < 65536


def addresses_of(url: httpx.URL) -> list[str]:
    """Raises `NeotomaError` unless the guard passes them all."""
    return checked_addresses(url.raw_host.decode("ascii"), url.port or (443 if url.scheme == "https" else 80))


@contextmanager
def guarded_request(
    method: str,
    url: httpx.URL,
    deadline: Deadline,
    *,
    headers: Mapping[str, str] | None = None,
    content: bytes | None = None,
) -> Iterator[httpx.Response]:
    """The name is resolved and checked, and then reached at an address that was checked. No redirect is followed."""
    addresses = addresses_of(url)
    ours = {"Host": url.netloc.decode("ascii"), "Accept-Encoding": "identity", "User-Agent": "Neotoma"}
    # Proxy settings are ignored, because a proxy would connect to somewhere that we have not checked.
    with httpx.Client(verify=tls_context(), trust_env=False) as client, ExitStack() as stack:
        for address in addresses:
            left = deadline.seconds_left()
            request = client.stream(
                method,
                url.copy_with(host=address),
                headers={**ours, **(headers or {})},
                content=content,
                timeout=httpx.Timeout(left, connect=min(left, CONNECT_SECONDS)),
                extensions={"sni_hostname": url.raw_host.decode("ascii"), "trace": deadline.watch},
            )
            try:
                response = stack.enter_context(request)
                break
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if address == addresses[-1]:
                    raise
        yield response


@cache
def tls_context() -> ssl.SSLContext:
    return httpx.create_ssl_context()
