"""Cursors that hold more than one column."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import orjson

from tenants.paging import PageRequest, bad_cursor, checked_limit

Position = TypeVar("Position")


def write_cursor(values: Sequence[object]) -> str:
    return urlsafe_b64encode(orjson.dumps(values)).decode().rstrip("=")


def read_cursor(page: PageRequest, parse: Callable[[Any], Position]) -> Position | None:
    """Checks the request. `parse` gets what `write_cursor` was given, or anything at all from a careless client."""
    checked_limit(page)
    if page.cursor is None:
        return None
    try:
        return parse(orjson.loads(urlsafe_b64decode(page.cursor + "==")))
    except (ValueError, TypeError, AttributeError):
        raise bad_cursor() from None
