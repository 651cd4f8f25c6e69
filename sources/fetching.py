"""Fetching a file from a URL that a tenant gave."""

from collections.abc import Iterator
from dataclasses import dataclass
from email.message import Message

import httpx
from django.conf import settings

from sources.details import usable_mime_type
from sources.models.sources import MAX_FILE_NAME
from sources.outbound import Deadline, guarded_request, is_web_url
from sources.receiving import Received, Receiver
from tenants.errors import Code, NeotomaError, invalid
from tenants.sizes import readable_size

MAX_REDIRECTS = 5


@dataclass(frozen=True)
class Fetched:
    received: Received
    file_name: str | None
    mime_type: str | None


def fetch(receiver: Receiver, url: str) -> Fetched:
    """Every hop is resolved, checked, and then reached at the address that was checked."""
    with Deadline(settings.URL_TIMEOUT) as deadline:
        try:
            target = httpx.URL(url)
            for _ in range(MAX_REDIRECTS + 1):
                if not is_web_url(target):
                    raise _invalid("must be an http or https URL, and so must every redirect")
                with guarded_request("GET", target, deadline) as response:
                    if not response.has_redirect_location:
                        return _receive(receiver, target, response, deadline)
                    target = target.join(response.headers["location"])
        except (httpx.InvalidURL, UnicodeError):
            raise _invalid("is not a valid URL") from None
        except httpx.HTTPError as error:
            if deadline.passed:
                raise NeotomaError(
                    Code.LIMIT_EXCEEDED,
                    f"Fetching the URL took more than {settings.URL_TIMEOUT:g} s. Upload the file itself.",
                    limit="NEOTOMA_URL_TIMEOUT",
                ) from error
            raise _invalid(f"could not be fetched ({type(error).__name__}). Check it, or try again") from error
    raise _invalid(f"redirects more than {MAX_REDIRECTS} times")


def _receive(receiver: Receiver, url: httpx.URL, response: httpx.Response, deadline: Deadline) -> Fetched:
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


def _invalid(reason: str) -> NeotomaError:
    return invalid("external_url", reason)
