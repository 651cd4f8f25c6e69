"""Writing a tenant's export while the server runs."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import cbor2
import orjson
from django.db import connection
from django.utils import timezone

from ledger.access import record_access
from ledger.events import EventType
from neotoma.migrating import unknown_migrations
from neotoma.moving.file import APPLICATION_ID, VERSION, ExportFile, Summary, definition
from neotoma.moving.mapping import TABLES, Table
from neotoma.moving.packing import Packer
from neotoma.moving.values import for_file
from neotoma.recovery.backup import MAX_SNAPSHOTS
from neotoma.recovery.catalogue import SETTINGS, our_tables
from neotoma.recovery.dumping import Snapshot
from neotoma.recovery.progress import SILENT, Progress
from neotoma.recovery.wanted import named_by_rows
from sources import files
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, operator_transaction, snapshot_transaction

ROWS_AT_ONCE = 250


def export_tenant(*, actor: Actor, path: Path, progress: Progress = SILENT) -> Summary:
    """Write the tenant as of one instant to a new file, which appears whole or not at all. It blocks no writer.

    As in a backup, a purge that takes bytes away meanwhile leads to a later snapshot, and what was lost before is
    named in the summary.
    """
    _require_free(path)
    with operator_transaction():
        if unknown_migrations():
            raise NeotomaError(Code.INVALID_REQUEST, "A later Neotoma has migrated the database. Export with that one.")
    with NamedTemporaryFile(dir=path.parent, prefix=f"{path.name[:50]}.", suffix=".part") as staged:
        try:
            with closing(sqlite3.connect(staged.name, isolation_level=None)) as sqlite:
                summary = _write(actor, path, sqlite, progress)
        except sqlite3.OperationalError as error:
            raise OSError(f"{path} cannot be written: {error}") from error
        os.fsync(staged.fileno())
        _require_free(path)
        record_access(actor, EventType.TENANT_EXPORTED, actor.user_id, **summary.for_ledger)
        files.place(Path(staged.name), path.absolute())
    return summary


def _require_free(path: Path) -> None:
    if os.path.lexists(path):
        raise NeotomaError(Code.INVALID_REQUEST, f"{path} exists already. Give each export a new file.")
    if not path.parent.is_dir():
        raise NeotomaError(Code.INVALID_REQUEST, f"There is no folder {path.parent}.")


def _write(actor: Actor, path: Path, sqlite: sqlite3.Connection, progress: Progress) -> Summary:
    # An unfinished file is thrown away, so it needs no journal. Bytes that a purge overtook must leave no trace in it.
    sqlite.executescript(
        f"""PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA secure_delete = ON;
            PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION};
            BEGIN; {definition(VERSION)}"""
    )
    file = ExportFile(path, sqlite, VERSION)
    packer = Packer(file, actor.user_id, progress)
    for _ in range(MAX_SNAPSHOTS):
        with _snapshot(actor) as snapshot:
            created_at = timezone.now()
            progress.stage("Copying rows", unit="items")
            for table in TABLES:
                file.execute(f"DELETE FROM {table.name}")
                file.insert(table.name, _rows(snapshot, table, file.layout[table.name], progress))
            packer.want(named_by_rows(snapshot, our_tables(snapshot.session)))
        if packer.pack():
            break
    else:
        raise NeotomaError(Code.UNAVAILABLE, "Files kept being purged during the export. Try again after that.")

    progress.stage("Computing checksums", unit="items")
    sqlite.create_function("as_json", 1, _as_json)
    file.execute("UPDATE events SET payload_json = as_json(payload)")
    file.insert("export", [(created_at.strftime("%Y-%m-%dT%H:%M:%S.%fZ"), version("neotoma"))])
    file.insert("checksums", list(file.checksums(progress)))
    file.execute("COMMIT")
    return file.summary()


@contextmanager
def _snapshot(actor: Actor) -> Iterator[Snapshot]:
    """With a reader's rights, so that it needs no owner. No migration runs meanwhile."""
    with snapshot_transaction(actor.reading()), connection.wrap_database_errors:
        session = connection.connection
        session.execute(f"{SETTINGS}; SELECT pg_advisory_xact_lock_shared(hashtext('neotoma'), hashtext('migrate'))")
        yield Snapshot(session, [actor.user_id])


def _rows(snapshot: Snapshot, table: Table, columns: list[str], progress: Progress) -> Iterator[tuple[Any, ...]]:
    stored, fields, meta = table.stored_columns(columns), table.fields, table.model._meta
    values = ", ".join(for_file(fields[stored[name]]) if name in stored else "NULL" for name in columns)
    # Qualified, or these would name the converted values, which no index sorts.
    order = table.order.split(", ") if table.order else [str(each.column) for each in meta.pk_fields]
    order = [f"t.{connection.ops.quote_name(name)}" for name in order]
    with snapshot.session.cursor(name="export") as cursor:
        cursor.execute(f"SELECT {values} FROM {meta.db_table} t ORDER BY {', '.join(order)}")
        while batch := cursor.fetchmany(ROWS_AT_ONCE):
            yield from batch
            progress.advance(len(batch))


def _as_json(payload: bytes) -> str | None:
    """Null for a payload that was damaged in the database, which is for `verify` to report."""
    try:
        return orjson.dumps(cbor2.loads(payload)).decode()
    except (cbor2.CBORError, TypeError, ValueError):
        return None
