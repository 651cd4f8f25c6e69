"""Filling an empty database from a backup. It all happens in the owner's one transaction, schema included."""

import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.db import connections
from django.db.migrations.executor import MigrationExecutor
from psycopg.sql import SQL, Identifier

from neotoma.migrating import OWNER
from neotoma.recovery.catalogue import Session, Table, all_tables, applied_migrations, our_tables
from neotoma.recovery.dumping import GZIP
from neotoma.recovery.folder import TABLES, Manifest, entries, read_checked, table_path
from neotoma.recovery.progress import Progress
from sources.files import CHUNK_BYTES
from tenants.errors import Code, NeotomaError
from tenants.roles import provide_roles

_FOREIGN_KEYS = """SELECT relname, conname, pg_get_constraintdef(k.oid) FROM pg_constraint k
                   JOIN pg_class c ON c.oid = conrelid
                   WHERE contype = 'f' AND conparentid = 0 AND conrelid = ANY (%s::regclass[])"""
_FUNCTIONS = """SELECT oid::regprocedure::text FROM pg_proc p
                WHERE pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
                  AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = p.oid AND deptype = 'e')"""
_SEQUENCES = """SELECT name, pg_get_serial_sequence(%(table)s, name) FROM unnest(%(columns)s::text[]) name
                WHERE pg_get_serial_sequence(%(table)s, name) IS NOT NULL"""


def holds_data(what: str, advice: str) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, f"{what} already holds data, and nothing was changed. {advice}")


def occupied_database() -> NeotomaError:
    return holds_data("The database", "Set NEOTOMA_DATA_DIR to a new folder, or DATABASE_URL to a new database.")


def build_schema(session: Session, migrations: Collection[str]) -> None:
    """Make the schema what it was when the backup was taken. Refuses a database that has a tenant."""
    if users := [table for table in our_tables(session) if table.name == "users"]:
        # This locks the table as well, so nobody becomes a tenant between now and the commit.
        with _unguarded(session, users):
            if session.execute("SELECT FROM users LIMIT 1").rowcount:
                raise occupied_database()
    if applied_migrations() - set(migrations):
        _drop_schema(session)
    owner = connections[OWNER]
    provide_roles(owner, owner.settings_dict["SERVING_LOGIN"] or None)
    executor, lacking = MigrationExecutor(owner), set(migrations) - applied_migrations()
    everything = executor.migration_plan(executor.loader.graph.leaf_nodes())
    executor.migrate([], plan=[step for step in everything if str(step[0]) in lacking])
    session.execute("SET CONSTRAINTS ALL IMMEDIATE")


def load_tables(session: Session, folder: Path, manifest: Manifest, progress: Progress) -> None:
    """Foreign keys are set aside meanwhile, since tables point at each other, and are checked as they come back."""
    copied = {table.name for table in manifest.tables}
    tables = [table for table in all_tables(session) if table.name in copied]
    listed = {entry.path: entry for entry in entries(folder) if entry.path.startswith(TABLES)}
    names = [Identifier(table.name) for table in tables]
    keys = session.execute(_FOREIGN_KEYS, [[name.as_string() for name in names]]).fetchall()
    progress.stage("Loading the database", manifest.table_bytes)
    with _unguarded(session, tables):
        for table, key, _ in keys:
            session.execute(SQL("ALTER TABLE {} DROP CONSTRAINT {}").format(Identifier(table), Identifier(key)))
        # Migrations put the default tiers and retention classes there, and the backup has the operator's.
        session.execute(SQL("TRUNCATE {}").format(SQL(", ").join(names)))
        for table in manifest.tables:
            content = read_checked(folder, listed[table_path(table.name)], progress)
            if _load(session, table.name, table.columns, content) != table.rows:
                raise NeotomaError(Code.INVALID_REQUEST, f"The backup lacks rows of the table {table.name}.")
        progress.stage("Checking references", len(keys), "items")
        session.execute(SQL("ANALYZE {}").format(SQL(", ").join(names)))
        for table, key, definition in keys:
            add = SQL("ALTER TABLE {} ADD CONSTRAINT {} {}")
            session.execute(add.format(Identifier(table), Identifier(key), SQL(definition)))
            progress.advance(1)


def _load(session: Session, name: str, columns: list[str], packed: Iterable[bytes]) -> int:
    table, unpacker = Identifier(name), zlib.decompressobj(GZIP)
    with session.cursor() as cursor:
        with cursor.copy(
            SQL("COPY {} ({}) FROM STDIN").format(table, SQL(", ").join(map(Identifier, columns)))
        ) as copy:
            for chunk in packed:
                while lines := unpacker.decompress(chunk, CHUNK_BYTES):
                    copy.write(lines)
                    chunk = unpacker.unconsumed_tail
        rows = cursor.rowcount
    for column, sequence in session.execute(_SEQUENCES, {"table": table.as_string(), "columns": columns}).fetchall():
        session.execute(SQL("SELECT setval(%s, max({})) FROM {}").format(Identifier(column), table), [sequence])
    return rows


@contextmanager
def _unguarded(session: Session, tables: list[Table]) -> Iterator[None]:
    """No other session ever sees the guards down: they are up again before the commit, or it all rolls back."""

    def alter(triggers: str, security: str) -> None:
        for table in tables:
            change = f"{triggers} TRIGGER USER" + f", {security} ROW LEVEL SECURITY" * table.forced
            session.execute(SQL("ALTER TABLE {} {}").format(Identifier(table.name), SQL(change)))

    alter("DISABLE", "NO FORCE")
    yield
    alter("ENABLE", "FORCE")


def _drop_schema(session: Session) -> None:
    """For a database without tenants that was migrated further than the backup. Migrations only go forwards."""
    tables = our_tables(session)
    if tables != all_tables(session):
        raise holds_data("The database's schema", "To restore a backup of an earlier version, make a new database.")
    names = [Identifier(name) for name in ("django_migrations", *(table.name for table in tables))]
    session.execute(SQL("DROP TABLE {} CASCADE").format(SQL(", ").join(names)))
    for (function,) in session.execute(_FUNCTIONS).fetchall():
        session.execute(SQL("DROP ROUTINE IF EXISTS {} CASCADE").format(SQL(function)))
