"""Errors and warnings."""

from typing_extensions import TypedDict


class Error(TypedDict):
    code: str
    detail: str


class Problem(Error):
    """An error, as RFC 9457 has it. Branch on `code`. Some errors add `field`, `errors`, `limit` or `offset`."""

    type: str
    title: str
    status: int
    trace_id: str | None


class RunWarning(TypedDict):
    code: str
    message: str
    field: str | None
