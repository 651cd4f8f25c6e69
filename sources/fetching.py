"""Fetching a file from a URL that a tenant gave."""

import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from email.message import Message
from functools import cache
from typing import Any

import httpx
from django.conf import settings

from sources.address_guard import checked_addresses
from sources.details import usable_mime_type
from sources.models.sources import MAX_FILE_NAME
from sources.receiving import Received, Receiver
from tenants.errors import Code, NeotomaError
from tenants.sizes import readable_size

MAX_REDIRECTS = 5
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Fetched:
    received: Received
    file_name: str | None
    mime_type: str | None


class _Deadline:
    """Cuts the connection when time is up. Read timeouts alone would let a server drip bytes for ever."""

    def __init__(self, seconds: float) -> None:
        self._ends = time.monotonic() + seconds
        self._sockets: list[socket.socket] = []
        self._timer = threading.Timer(seconds, self._cut)

    def __enter__(self) -> "_Deadline":
        self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._timer.cancel()
        for connection in self._sockets:
            connection.close()

    def seconds_left(self) -> float:
        left = self._ends - time.monotonic()
        if left <= 0:
            raise NeotomaError(
                Code.LIMIT_EXCEEDED,
                f"Fetching the URL took more than {settings.URL_TIMEOUT:g} s. Upload the file itself.",
                limit="NEOTOMA_URL_TIMEOUT",
            )
        return left

    def watch(self, event: str, info: dict[str, Any]) -> None:
        if event == "connection.connect_tcp.complete":
            # A copy, because starting TLS takes the original's descriptor over.
            self._sockets.append(info["return_value"].get_extra_info("socket").dup())

    def _cut(self) -> None:
        for connection in self._sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


def fetch(receiver: Receiver, url: str) -> Fetched:
    """Every hop is resolved, checked, and then reached at the address that was checked."""
    with _Deadline(settings.URL_TIMEOUT) as deadline:
        try:
            target = httpx.URL(url)
            for _ in range(MAX_REDIRECTS + 1):
                with _get(target, deadline) as response:
                    if not response.has_redirect_location:
                        return _receive(receiver, target, response, deadline)
                    target = target.join(response.headers["location"])
        except (httpx.InvalidURL, UnicodeError):
            raise _invalid("is not a valid URL") from None
        except httpx.HTTPError as error:
            deadline.seconds_left()
            raise _invalid(f"could not be fetched ({type(error).__name__}). Check it, or try again") from error
    raise _invalid(f"redirects more than {MAX_REDIRECTS} times")


@contextmanager
def _get(url: httpx.URL, deadline: _Deadline) -> Iterator[httpx.Response]:
    if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 65536:
        raise _invalid("must be an http or https URL, and so must every redirect")
    host = url.raw_host.decode("ascii")
    addresses = checked_addresses(host, url.port or (443 if url.scheme == "https" else 80))
    # Proxy settings are ignored, because a proxy would connect to somewhere that we have not checked.
    with httpx.Client(verify=tls_context(), trust_env=False) as client, ExitStack() as stack:
        for address in addresses:
            left = deadline.seconds_left()
            request = client.stream(
                "GET",
                url.copy_with(host=address),
                headers={"Host": url.netloc.decode("ascii"), "Accept-Encoding": "identity", "User-Agent": "Neotoma"},
                timeout=httpx.Timeout(left, connect=min(left, CONNECT_SECONDS)),
                extensions={"sni_hostname": host, "trace": deadline.watch},
            )
            try:
                response = stack.enter_context(request)
                break
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if address == addresses[-1]:
                    raise
        yield response


def _receive(receiver: Receiver, url: httpx.URL, response: httpx.Response, deadline: _Deadline) -> Fetched:
    if response.status_code != httpx.codes.OK:
        raise _invalid(f"answered with the status {response.status_code}")
    if response.headers.get("content-encoding", "identity").lower() not in ("identity", ""):
        raise _invalid("answered with a Content-Encoding that was not asked for. Upload the file itself")
    announced = response.headers.get("content-length")
    byte_size = _within_cap(int(announced)) if announced else None

    def chunks() -> Iterator[bytes]:
        for chunk in response.iter_raw():
            _within_cap(response.num_bytes_downloaded)
            yield chunk
        # A body without a length ends when the connection does, and the deadline may be what ended it.
        deadline.seconds_left()

    disposition = Message()
    disposition["content-disposition"] = response.headers.get("content-disposition", "")
    file_name = disposition.get_filename() or url.path.rpartition("/")[2]
    mime_type = usable_mime_type(response.headers.get("content-type"))
    return Fetched(receiver.receive(chunks(), byte_size), file_name[-MAX_FILE_NAME:] or None, mime_type)


def _within_cap(byte_size: int) -> int:
    if byte_size > settings.MAX_URL_BYTES:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The file is larger than the {readable_size(settings.MAX_URL_BYTES)} that may be fetched from a URL.",
            limit="NEOTOMA_MAX_URL_BYTES",
        )
    return byte_size


@cache
def tls_context() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _invalid(reason: str) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, f"`external_url` {reason}.", field="external_url")
