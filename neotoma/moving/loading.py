"""Inserting an export's rows, with the rights of the tenant whose transaction this is. Every guard stays up."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from uuid import UUID

from django.db import connection, models

from neotoma.moving.file import ExportFile
from neotoma.moving.mapping import Row, Table
from neotoma.moving.values import as_text, for_database
from neotoma.recovery.progress import Progress
from observations import bulk
from tenants import statements

BATCH_BYTES = 4 * 1024 * 1024


def load_table(file: ExportFile, table: Table, user_id: UUID, progress: Progress, **instead: str) -> None:
    """`instead` has values that replace the file's. The `late` columns stay null."""
    fields, stored = table.fields, table.stored_columns(file.layout[table.name])
    stored = {name: column for name, column in stored.items() if column not in table.late}
    given = list(dict.fromkeys([*stored.values(), *table.made]))
    shared: dict[str, Any] = {
        column: _default(field)
        for column, field in fields.items()
        if column not in given and not field.has_db_default() and not field.generated
    }
    shared |= {table.tenant_column: user_id, **instead}
    given = [column for column in given if column not in shared]
    statement = f"""INSERT INTO {table.model._meta.db_table} ({_quoted([*shared, *given])})
                    SELECT {", ".join(f"%({name})s::{fields[name].cast_db_type(connection)}" for name in shared)},
                           {", ".join(for_database(fields[column]) for column in given)}
                    FROM {_unnested(given)}"""

    def rows() -> Iterator[Row]:
        for row in file.rows(table.name):
            row["user_id"] = user_id
            yield {column: row[name] for name, column in stored.items()} | {
                column: make(row) for column, make in table.made.items()
            }

    for batch in _batches(rows()):
        statements.execute(statement, bulk.columns_of(batch) | shared)
        progress.advance(len(batch))


def link_table(file: ExportFile, table: Table) -> None:
    """Fill in the `late` columns."""
    for column in table.late:
        statement = f"""UPDATE {table.model._meta.db_table} SET {column} = (%(targets)s::jsonb ->> id::text)::uuid
                        WHERE id = ANY (ARRAY(SELECT jsonb_object_keys(%(targets)s::jsonb)::uuid))"""
        links = file.execute(f"SELECT id, {column} FROM {table.name} WHERE {column} IS NOT NULL")
        for batch in bulk.batched(links):
            targets = {str(as_text(row_id)).lower(): as_text(target) for row_id, target in batch}
            statements.execute(statement, {"targets": json.dumps(targets)})


def _default(field: "models.Field[Any, Any]") -> Any:
    return field.get_db_prep_save(field.get_default(), connection)


def _quoted(columns: Iterable[str]) -> str:
    return ", ".join(map(connection.ops.quote_name, columns))


def _unnested(columns: list[str]) -> str:
    return f"unnest({', '.join(f'%({column})b::text[]' for column in columns)}) given ({_quoted(columns)})"


def _batches(rows: Iterable[Mapping[str, Any]]) -> Iterator[list[dict[str, str | None]]]:
    """Bounded by size as well, since a row can have several values of 64 KB."""
    batch: list[dict[str, str | None]] = []
    size = 0
    for row in rows:
        batch.append({column: as_text(value) for column, value in row.items()})
        size += sum(map(len, filter(None, batch[-1].values())))
        if len(batch) == bulk.BATCH_ROWS or size > BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
