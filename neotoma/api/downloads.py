"""Sending stored bytes: ranges, validators, and headers that keep a browser from running them."""

import re
import unicodedata
from collections.abc import Callable, Generator
from urllib.parse import quote

from django.http import HttpResponse, HttpResponseBase, HttpResponseNotModified, StreamingHttpResponse
from django.utils.http import parse_etags
from rest_framework.request import Request

from neotoma.api.problems import problem
from tenants.errors import Code, NeotomaError
from tenants.scope import release_connection

_RANGE = re.compile(r"bytes=([0-9]{0,19})-([0-9]{0,19})", re.IGNORECASE)
MAX_NAME_BYTES = 240


def download(
    request: Request,
    read: Callable[[int, int | None], Generator[bytes]],
    *,
    record: Callable[[list[int] | None], None],
    size: int,
    digest: str,
    media_type: str,
    file_name: str | None = None,
) -> HttpResponseBase:
    """`read` takes a start and a length. One range is honoured; anything else gets the whole, as HTTP allows.

    `record` puts the download, with its range if it has one, on the ledger. No byte is sent unless it has.
    """
    etag = f'"{digest}"'
    headers = {"ETag": etag, "Accept-Ranges": "bytes", "Content-Security-Policy": "sandbox; default-src 'none'"}
    if {etag, f"W/{etag}", "*"} & set(parse_etags(request.META.get("HTTP_IF_NONE_MATCH", ""))):
        return HttpResponseNotModified(headers=headers)
    if file_name is not None:
        headers["Content-Disposition"] = _attachment(file_name)

    span = _span(request.META.get("HTTP_RANGE", ""), size) if request.META.get("HTTP_IF_RANGE", etag) == etag else None
    if span is not None:
        if not span:
            refusal = problem(NeotomaError(Code.INVALID_REQUEST, f"The range lies outside the {size} bytes."), 416)
            refusal["Content-Range"] = f"bytes */{size}"
            return refusal
        headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
    headers |= {"Content-Length": str(size if span is None else len(span)), "Content-Type": media_type}
    status = 200 if span is None else 206

    if request.method == "HEAD":
        return HttpResponse(status=status, headers=headers)
    release_connection()
    # Opened first, so that bytes which turn out to be missing are not recorded as sent.
    content = read(0, None) if span is None else read(span.start, len(span))
    try:
        record(None if span is None else [span.start, span.stop])
    except BaseException:
        content.close()
        raise
    release_connection()
    return StreamingHttpResponse(content, status=status, headers=headers)


def safe_file_name(name: str) -> str:
    """No folders, no invisible characters, nothing that a file system or a header would choke on."""
    last = re.split(r"[/\\]", name.rstrip("/\\"))[-1]
    plain = "".join("_" if unicodedata.category(char)[0] == "C" or char in '<>:"|?*;' else char for char in last)
    stem, dot, suffix = plain.strip(" .").rpartition(".")
    if not dot or len(suffix) > 16:
        stem, suffix = stem + dot + suffix, ""
    ending = f".{suffix}" if suffix else ""
    return (stem.encode()[: MAX_NAME_BYTES - len(ending.encode())].decode(errors="ignore") or "file") + ending


def _attachment(file_name: str) -> str:
    name = safe_file_name(file_name)
    fallback = re.sub(r"[^ -~]|%", "_", name)
    exact = "" if fallback == name else f"; filename*=UTF-8''{quote(name, safe='')}"
    return f'attachment; filename="{fallback}"{exact}'


def _span(header: str, size: int) -> range | None:
    """None to send everything. Empty if nothing of the range exists."""
    match = _RANGE.fullmatch(header.strip())
    if match is None or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return range(max(0, size - int(last)), size)
    if last and int(last) < int(first):
        return None
    return range(int(first), min(int(last) + 1, size) if last else size)
