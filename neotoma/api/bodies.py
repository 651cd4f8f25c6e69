"""Reading request bodies as streams. Django's and DRF's own parsers would buffer them, so they are never used."""

import base64
import binascii
import json
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from rest_framework.request import Request

from sources.files import CHUNK_BYTES
from tenants.errors import Code, NeotomaError
from tenants.scope import release_connection
from tenants.sizes import readable_size


def declared_length(request: Request) -> int | None:
    """None for a chunked body."""
    length = request.META.get("CONTENT_LENGTH") or ""
    if length.isascii() and length.isdigit() and len(length) < 20:
        return int(length)
    if length:
        raise NeotomaError(Code.INVALID_REQUEST, "Content-Length is not a number of bytes.")
    if "HTTP_TRANSFER_ENCODING" in request.META and not request.META.get("wsgi.input_terminated"):
        raise NeotomaError(Code.INVALID_REQUEST, "This server needs a Content-Length.")
    return None if "HTTP_TRANSFER_ENCODING" in request.META else 0


def body_chunks(request: Request) -> Iterator[bytes]:
    """Raises if the body ends early, so that half a file is never taken for a whole one."""
    if request.META.get("HTTP_CONTENT_ENCODING", "identity").lower() != "identity":
        raise NeotomaError(Code.INVALID_REQUEST, "Content-Encoding is not supported. Send the bytes as they are.")
    left = declared_length(request)
    release_connection()
    while left != 0:
        try:
            chunk = request.META["wsgi.input"].read(min(CHUNK_BYTES, left or CHUNK_BYTES))
        except Exception as error:
            raise _cut_short() from error
        if not chunk:
            if left is None:
                return
            raise _cut_short()
        left = None if left is None else left - len(chunk)
        yield chunk


def small_body(request: Request) -> bytes:
    body = bytearray()
    too_large = (declared_length(request) or 0) > settings.MAX_JSON_BYTES
    for chunk in () if too_large else body_chunks(request):
        body += chunk
        if too_large := len(body) > settings.MAX_JSON_BYTES:
            break
    if too_large:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"A JSON body may be at most {readable_size(settings.MAX_JSON_BYTES)}. Send a file as the raw body.",
            limit="NEOTOMA_MAX_JSON_BYTES",
        )
    return bytes(body)


def json_object(text: bytes | str, name: str = "The body") -> dict[str, Any]:
    """Nothing at all counts as an empty object."""
    try:
        value = json.loads(text, parse_constant=_refuse_constant) if text.strip() else {}
    except RecursionError:
        raise NeotomaError(Code.LIMIT_EXCEEDED, f"{name} is nested too deeply.", limit="NEOTOMA_MAX_NESTING") from None
    except ValueError as error:
        raise NeotomaError(Code.INVALID_REQUEST, f"{name} is not valid JSON: {error!s:.200}.") from None
    if not isinstance(value, dict):
        raise NeotomaError(Code.INVALID_REQUEST, f"{name} must be a JSON object.")
    return value


def decode_base64(text: str, field: str) -> bytes:
    try:
        return within_inline_limit(base64.b64decode("".join(text.split()), validate=True), field)
    except (binascii.Error, ValueError):
        raise NeotomaError(Code.INVALID_REQUEST, f"`{field}` is not valid base64.", field=field) from None


def within_inline_limit(content: bytes, field: str) -> bytes:
    if len(content) > settings.MAX_INLINE_BYTES:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"`{field}` may hold at most {readable_size(settings.MAX_INLINE_BYTES)}. "
            "Send a larger file as the raw body or as multipart.",
            limit="NEOTOMA_MAX_INLINE_BYTES",
        )
    return content


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a JSON number")


def _cut_short() -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, "The body ended early or stalled. Nothing was stored; send it again.")
