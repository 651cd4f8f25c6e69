"""The bytes that belong with a snapshot of the database."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from psycopg.sql import SQL, Identifier

from ledger.events import EventType
from neotoma.recovery.catalogue import Table
from neotoma.recovery.dumping import Snapshot
from neotoma.recovery.folder import OBJECTS, SPOOL
from neotoma.recovery.store_keys import stored_objects

_QUEUED = SQL("""SELECT temp_file_path, storage_url, q.byte_size FROM upload_queue q
                 JOIN sources s ON (s.user_id, s.id) = (q.user_id, q.source_id) WHERE q.user_id = {tenant}""")
_SESSIONS = SQL("""SELECT user_id || '.' || id, "offset" FROM upload_sessions
                   WHERE user_id = {tenant} AND source_id IS NULL AND "offset" > 0""")
_SOURCES = SQL("""SELECT storage_url, byte_size FROM sources
                  WHERE user_id = {tenant} AND storage_status = 'uploaded' AND purged_at IS NULL""")
# A purge leaves the rows of the artifacts that it removes, and they stay without bytes if the source comes back.
_ARTIFACTS = SQL(f"""
    SELECT path, size_bytes FROM artifacts a JOIN interpretation_runs r ON (r.user_id, r.id) = (a.user_id, a.run_id)
    WHERE a.user_id = {{tenant}} AND NOT EXISTS (
        SELECT FROM events e WHERE e.user_id = {{tenant}} AND e.subject_id = r.source_id
        AND e.event_type = '{EventType.SOURCE_PURGE_STARTED}' AND e.created_at > a.created_at)""")
_MANIFESTS = SQL("""SELECT value ->> 'path', (value ->> 'size_bytes')::bigint FROM packages, jsonb_each(manifests)
                    WHERE user_id = {tenant}""")
_LARGE_VALUES = """SELECT overflow ->> 'path', (overflow ->> 'size_bytes')::bigint FROM %s
                   WHERE user_id = {tenant} AND overflow ->> 'path' IS NOT NULL"""


class Wanted(NamedTuple):
    """`path` is its place in the backup, and `key` in the store. Without one that is `needed`, a row would dangle."""

    path: str
    key: str | None
    size: int
    needed: bool


def named_by_rows(snapshot: Snapshot, tables: Collection[Table]) -> Iterator[Wanted]:
    for path, key, size in snapshot.rows(_QUEUED):
        yield Wanted(path, key, size, True)
    for name, offset in snapshot.rows(_SESSIONS):
        # One that ends meanwhile takes its file along. It was never acknowledged as a source in this snapshot.
        yield Wanted(f"{SPOOL}sessions/{name}", None, offset, False)
    large_values = [
        SQL(_LARGE_VALUES % Identifier(table.name).as_string())
        for table in tables
        if {"user_id", "overflow"} <= set(table.columns)
    ]
    for query in (_SOURCES, _ARTIFACTS, _MANIFESTS, *large_values):
        for key, size in snapshot.rows(query):
            yield Wanted(OBJECTS + key, key, size, True)


def others_in_store(snapshot: Snapshot) -> Iterator[Wanted]:
    """Every object of the snapshot's tenants, whatever names it, except originals: those were purged, or came later."""
    tenants = set(map(str, snapshot.tenants))
    for found in stored_objects():
        if found.tenant in tenants and not found.key.startswith("sources/"):
            yield Wanted(OBJECTS + found.key, found.key, found.size, False)
