"""SQL on the hot paths, in Django's transaction but past its cursor, which binds on the client and cannot prepare."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import psycopg
from django.db import connection
from psycopg import generators
from psycopg.abc import PQGen
from psycopg.errors import error_from_result
from psycopg.pq import ExecStatus
from psycopg.pq.abc import PGresult

Parameters = Mapping[str, Any]


def begin_with(statements: str) -> None:
    """Send BEGIN, which psycopg would send by itself, in one round trip with a transaction's first statements."""
    raw = connection.connection

    def exchange() -> PQGen[list[PGresult]]:
        raw.pgconn.send_query(f"BEGIN; {statements}".encode())
        results: list[PGresult] = yield from generators.execute(raw.pgconn)
        return results

    with connection.wrap_database_errors, raw.lock:
        if (last := raw.wait(exchange())[-1]).status != ExecStatus.COMMAND_OK:
            raise error_from_result(last)


def execute(statement: str, parameters: Parameters, *, prepare: bool = False) -> list[Any]:
    """Its rows, if it returns any. Write arrays as `%(name)b`.

    Row-level security rules COPY out, and binary arrays are several times faster than the quoted literals that
    Django's cursor would build. Ids go as text, which spares making UUID objects. `prepare` is for a fixed statement
    whose best plan does not depend on its parameters.
    """
    if behind := _behind.get():
        behind.catch_up()
    with connection.wrap_database_errors:
        return _execute(connection.connection, statement, parameters, prepare)


def execute_each(statement: str, rows: Sequence[Parameters]) -> list[list[Any]]:
    """Run a fixed statement once for each row, in one round trip. Returns each one's rows."""
    if len(rows) <= 1 or _behind.get():
        return [execute(statement, row, prepare=True) for row in rows]
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        cursor.executemany(statement, rows, returning=True)
        return [cursor.fetchall() if cursor.description else [] for _ in cursor.results()]


def write(statement: str, parameters: Parameters) -> None:
    """A fixed statement that returns nothing. Under `writing_behind`, its parameters must not change afterwards."""
    if behind := _behind.get():
        behind.add(statement, parameters)
    else:
        execute(statement, parameters, prepare=True)


@contextmanager
def writing_behind() -> Iterator[None]:
    """Let `write` return at once, so that the database and Python work at the same time.

    Statements keep their order: any other one first waits for the writes, and raises what they raised.
    """
    behind = _Behind(connection.connection)
    token = _behind.set(behind)
    try:
        with connection.execute_wrapper(behind.before_django):
            yield
        behind.catch_up()
    finally:
        _behind.reset(token)
        behind.thread.shutdown(cancel_futures=True)


class _Behind:
    def __init__(self, raw: psycopg.Connection[Any]) -> None:
        self._raw = raw
        self._pending: list[Future[list[Any]]] = []
        self.thread = ThreadPoolExecutor(1, "writing-behind")

    def add(self, statement: str, parameters: Parameters) -> None:
        self._pending.append(self.thread.submit(_execute, self._raw, statement, parameters, True))

    def catch_up(self) -> None:
        pending, self._pending = self._pending, []
        with connection.wrap_database_errors:
            for each in pending:
                each.result()

    def before_django(self, execute: Any, *arguments: Any) -> Any:
        self.catch_up()
        return execute(*arguments)


_behind: ContextVar[_Behind | None] = ContextVar("behind", default=None)


def _execute(raw: psycopg.Connection[Any], statement: str, parameters: Parameters, prepare: bool) -> list[Any]:
    with psycopg.Cursor(raw) as cursor:
        cursor.execute(statement, parameters, prepare=prepare)
        return cursor.fetchall() if cursor.description else []
