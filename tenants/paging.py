"""Lists, a page at a time. A page resumes after a key, so a deep page costs what the first one does."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet

from tenants.errors import Code, NeotomaError

DEFAULT_LIMIT = 100
MAX_LIMIT = 1_000

Row = TypeVar("Row", bound=Model)


@dataclass(frozen=True)
class PageRequest:
    cursor: str | None = None
    limit: int = DEFAULT_LIMIT


@dataclass(frozen=True)
class Page(Generic[Row]):
    rows: list[Row]
    next_cursor: str | None


FIRST_PAGE = PageRequest()


def paginate(rows: QuerySet[Row], request: PageRequest, order: str) -> Page[Row]:
    """`order` names a column that is unique within `rows`, with a leading minus for descending."""
    checked_limit(request)
    column = order.removeprefix("-")
    if request.cursor is not None:
        try:
            after = urlsafe_b64decode(request.cursor + "==").decode()
            rows = rows.filter(**{f"{column}__{'gt' if column == order else 'lt'}": after})
        except (ValueError, ValidationError):
            raise bad_cursor() from None
    found = list(rows.order_by(order)[: request.limit + 1])
    if len(found) <= request.limit:
        return Page(found, None)
    last = str(getattr(found[-2], column))
    return Page(found[:-1], urlsafe_b64encode(last.encode()).decode().rstrip("="))


def checked_limit(request: PageRequest) -> int:
    if not 1 <= request.limit <= MAX_LIMIT:
        raise NeotomaError(Code.INVALID_REQUEST, f"`limit` must be between 1 and {MAX_LIMIT}.", field="limit")
    return request.limit


def bad_cursor() -> NeotomaError:
    detail = "`cursor` is not one of this list's. Follow `next` unchanged."
    return NeotomaError(Code.INVALID_REQUEST, detail, field="cursor")


def every_row(list_rows: Callable[..., Page[Row]]) -> Iterator[Row]:
    """All the pages of a list, given a function that takes `page`."""
    request: PageRequest | None = PageRequest(limit=MAX_LIMIT)
    while request is not None:
        page = list_rows(page=request)
        yield from page.rows
        request = PageRequest(page.next_cursor, MAX_LIMIT) if page.next_cursor else None
