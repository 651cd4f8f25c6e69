"""Sending many rows in one statement."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

import psycopg
from django.db import connection

BATCH_ROWS = 2_000

Item = TypeVar("Item")


def batched(items: Iterable[Item], size: int = BATCH_ROWS) -> Iterator[list[Item]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Rows turned into one array a column, for `unnest`."""
    return {name: [row[name] for row in rows] for name in rows[0]}


def execute(statement: str, parameters: Mapping[str, Any]) -> list[Any]:
    """Run a statement with server-side binding, in Django's transaction. Write arrays as `%(name)b`.

    Row-level security rules COPY out, and binary arrays are several times faster than the quoted literals that
    Django's cursor would build. Ids go as text, which spares making UUID objects.
    """
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []
