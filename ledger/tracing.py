"""The trace that the current work belongs to, in W3C Trace Context form. Events and log lines carry it."""

import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Span:
    trace_id: str
    span_id: str


_current: ContextVar[Span | None] = ContextVar("span", default=None)


def new_span(trace_id: str | None = None) -> Span:
    return Span(trace_id or secrets.token_hex(16), secrets.token_hex(8))


def current_span() -> Span | None:
    return _current.get()


def working_span() -> Span:
    """Work outside any trace starts one."""
    return current_span() or new_span()


def current_trace_id() -> str:
    """To keep on a row that a worker will pick up."""
    return working_span().trace_id


def traced(trace_id: str | None = None) -> AbstractContextManager[Span]:
    """A new span, in the given trace or in a new one."""
    return resumed(new_span(trace_id))


@contextmanager
def resumed(span: Span) -> Iterator[Span]:
    """For work that is done on behalf of another request."""
    token = _current.set(span)
    try:
        yield span
    finally:
        _current.reset(token)
