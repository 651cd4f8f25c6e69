"""SQL on the hot paths, in Django's transaction but past its cursor, which binds on the client and cannot prepare."""

from collections.abc import Callable, Iterator, Mapping, Sequence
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

from tenants.postgresql.text_arrays import with_text_arrays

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


def ask(statement: str, parameters: Parameters) -> Callable[[], list[Any]]:
    """A fixed query whose rows are wanted only later. It sees the writes before it, and none after."""
    if isinstance(behind := _behind.get(), _InThread):
        return behind.ask(statement, parameters)
    rows = execute(statement, parameters, prepare=True)
    return lambda: rows


def write(statement: str, parameters: Parameters) -> None:
    """A fixed statement that returns nothing. Under `writing_behind`, its parameters must not change afterwards."""
    if behind := _behind.get():
        behind.add(statement, parameters)
    else:
        execute(statement, parameters, prepare=True)


@contextmanager
def writing_behind(*, large: bool) -> Iterator[None]:
    """Let `write` return at once.

    `large` writes are sent by a thread, so that the database and Python work at the same time. Small ones are kept,
    and share a round trip. Statements keep their order: any other one first waits for the writes, and raises what they
    raised.
    """
    behind = (_InThread if large else _InOneTrip)(connection.connection)

    def before_django(execute: Any, *arguments: Any) -> Any:
        behind.catch_up()
        return execute(*arguments)

    token = _behind.set(behind)
    try:
        with connection.execute_wrapper(before_django):
            yield
        behind.catch_up()
    finally:
        _behind.reset(token)
        behind.close()


class _InOneTrip:
    def __init__(self, raw: psycopg.Connection[Any]) -> None:
        self._raw = raw
        self._pending: list[tuple[str, Parameters]] = []

    def add(self, statement: str, parameters: Parameters) -> None:
        self._pending.append((statement, parameters))

    def catch_up(self) -> None:
        pending, self._pending = self._pending, []
        if pending:
            with connection.wrap_database_errors, psycopg.Cursor(self._raw) as cursor, self._raw.pipeline():
                for statement, parameters in pending:
                    cursor.execute(statement, with_text_arrays(statement, parameters), prepare=True)

    def close(self) -> None:
        self._pending = []


class _InThread:
    def __init__(self, raw: psycopg.Connection[Any]) -> None:
        self._raw = raw
        self._pending: list[Future[list[Any]]] = []
        self._thread = ThreadPoolExecutor(1, "writing-behind")

    def add(self, statement: str, parameters: Parameters) -> None:
        self._pending.append(self._thread.submit(_execute, self._raw, statement, parameters, True))

    def ask(self, statement: str, parameters: Parameters) -> Callable[[], list[Any]]:
        self.add(statement, parameters)
        asked = self._pending[-1]

        def rows() -> list[Any]:
            self.catch_up(asked)
            return asked.result()

        return rows

    def catch_up(self, last: Future[list[Any]] | None = None) -> None:
        with connection.wrap_database_errors:
            while self._pending and (last is None or last in self._pending):
                self._pending.pop(0).result()

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)


_behind: ContextVar[_InOneTrip | _InThread | None] = ContextVar("behind", default=None)


def _execute(raw: psycopg.Connection[Any], statement: str, parameters: Parameters, prepare: bool) -> list[Any]:
    with psycopg.Cursor(raw) as cursor:
        cursor.execute(statement, with_text_arrays(statement, parameters), prepare=prepare)
        return cursor.fetchall() if cursor.description else []
