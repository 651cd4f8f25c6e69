"""Copying the tables as of one instant.

Row-level security binds the owner too, so a plain dump would fail or hold no rows, and to lift it would lock the
server out. Instead the snapshot is read tenant by tenant, each under their own policy.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import UUID

from psycopg.sql import SQL, Composable, Identifier, Literal

from neotoma.migrating import serving_login
from neotoma.recovery.catalogue import Session, Table
from neotoma.recovery.folder import Entry, TableCopy, table_path, write_file
from neotoma.recovery.progress import Progress
from sources.files import CHUNK_BYTES
from tenants.errors import Code, NeotomaError
from tenants.roles import OPERATOR

GZIP = 16 + zlib.MAX_WBITS


@dataclass(frozen=True)
class Snapshot:
    session: Session
    tenants: list[UUID]

    @classmethod
    def of(cls, session: Session) -> "Snapshot":
        """Only the operator's role can list the tenants, so the serving login joins the owner's snapshot for that."""
        ((name,),) = session.execute("SELECT pg_export_snapshot()")
        with serving_login() as serving, serving.cursor() as cursor:
            cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            cursor.execute(f"SET TRANSACTION SNAPSHOT %s; SET LOCAL ROLE {OPERATOR}", [name])
            cursor.execute("SELECT id FROM users ORDER BY id")
            return cls(session, [user_id for (user_id,) in cursor])

    def as_each_tenant(self) -> Iterator[Composable]:
        """Yields the tenant's id. Filter by it as well, since the owner may be a login that no policy binds."""
        for user_id in self.tenants:
            self.session.execute("SELECT set_config('neotoma.user_id', %s, true)", [str(user_id)])
            yield Literal(user_id)

    def rows(self, query: SQL) -> Iterator[tuple[Any, ...]]:
        """Streams a query for each tenant, whose id stands in it as `{tenant}`."""
        for tenant in self.as_each_tenant():
            yield from self.session.cursor().stream(query.format(tenant=tenant))


def dump_table(snapshot: Snapshot, table: Table, folder: Path, progress: Progress) -> tuple[TableCopy, Entry]:
    if table.forced and table.tenant_column is None:
        raise NeotomaError(Code.SYSTEM_ERROR, f"The table {table.name} hides its rows, and has no tenant policy.")
    rows = 0

    def compressed() -> Iterator[bytes]:
        nonlocal rows
        packer, pending = zlib.compressobj(1, wbits=GZIP), bytearray()
        for query in _queries(snapshot, table):
            with snapshot.session.cursor() as cursor:
                with cursor.copy(SQL("COPY ({}) TO STDOUT").format(query)) as copy:
                    for line in copy:
                        pending += line
                        if len(pending) >= CHUNK_BYTES:
                            yield packer.compress(pending)
                            progress.advance(len(pending))
                            pending.clear()
                rows += cursor.rowcount
        progress.advance(len(pending))
        yield packer.compress(pending) + packer.flush()

    path = table_path(table.name)
    digest = write_file(folder / path, compressed())
    return TableCopy(table.name, table.columns, rows), Entry(path, digest)


def _queries(snapshot: Snapshot, table: Table) -> Iterator[Composable]:
    select = SQL("SELECT {} FROM {}").format(SQL(", ").join(map(Identifier, table.columns)), Identifier(table.name))
    if table.tenant_column is None:
        yield select
        return
    for tenant in snapshot.as_each_tenant():
        yield SQL("{} WHERE {} = {}").format(select, Identifier(table.tenant_column), tenant)
