"""Cursors that hold more than one column."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import orjson

from tenants.errors import Code, NeotomaError
from tenants.paging import MAX_LIMIT, PageRequest

Position = TypeVar("Position")


def write_cursor(values: Sequence[object]) -> str:
    return urlsafe_b64encode(orjson.dumps(values)).decode().rstrip("=")


def read_cursor(page: PageRequest, parse: Callable[[Any], Position]) -> Position | None:
    """Checks the request. `parse` gets what `write_cursor` was given, or anything at all from a careless client."""
    if not 1 <= page.limit <= MAX_LIMIT:
        raise NeotomaError(Code.INVALID_REQUEST, f"`limit` must be between 1 and {MAX_LIMIT}.", field="limit")
    if page.cursor is None:
        return None
    try:
        return parse(orjson.loads(urlsafe_b64decode(page.cursor + "==")))
    except (ValueError, TypeError, AttributeError):
        raise NeotomaError(
            Code.INVALID_REQUEST, "`cursor` is not one of this list's. Follow `next` unchanged.", field="cursor"
        ) from None
