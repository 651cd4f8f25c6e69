"""The owner's view of the database: which tables are ours, read from the catalogue so that none can be forgotten."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.db import connections, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from psycopg import Connection

from neotoma.migrating import OWNER, connect
from tenants.errors import Code, NeotomaError

Session = Connection[tuple[Any, ...]]

# Values are written the same way whatever the server's defaults, and none of its timeouts ends a long copy.
SETTINGS = """SET LOCAL datestyle = 'ISO'; SET LOCAL intervalstyle = 'iso_8601'; SET LOCAL timezone = 'UTC';
              SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'; SET LOCAL jit = off;
              SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0"""
_IS_OWNER = """SELECT coalesce((SELECT pg_has_role(relowner, 'USAGE') FROM pg_class
                                WHERE oid = to_regclass('django_migrations')),
                               has_schema_privilege(current_schema(), 'CREATE'))"""
_TABLES = """
    SELECT relname::text, relforcerowsecurity,
           ARRAY(SELECT attname::text FROM pg_attribute
                 WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum),
           (SELECT min(attname::text) FROM pg_policy p
            JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = p.oid AND d.refobjid = c.oid
            JOIN pg_attribute ON attrelid = c.oid AND attnum = d.refobjsubid
            WHERE polrelid = c.oid AND polname = 'tenant')
    FROM pg_class c
    WHERE relkind IN ('r', 'p') AND NOT relispartition AND relname <> 'django_migrations'
      AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
    ORDER BY relname"""


@dataclass(frozen=True)
class Table:
    """`forced` tables hide rows from their owner too. `tenant_column` is the one that the tenant's policy looks at."""

    name: str
    forced: bool
    columns: list[str]
    tenant_column: str | None


@contextmanager
def as_owner(*, reading: bool) -> Iterator[Session]:
    """One transaction as the owner of the tables, during which no migration runs. For `reading` it is a snapshot."""
    with closing(connections[OWNER]) as owner, owner.wrap_database_errors:
        connect(owner)
        session: Session = owner.connection
        if session.execute(_IS_OWNER).fetchone() != (True,):
            raise NeotomaError(
                Code.FORBIDDEN, "This needs the login that owns the tables. Set NEOTOMA_OWNER_DATABASE_URL."
            )
        lock = "pg_advisory_lock_shared" if reading else "pg_advisory_lock"
        session.execute(f"SELECT {lock}(hashtext('neotoma'), hashtext('migrate'))")
        with transaction.atomic(using=OWNER):
            if reading:
                session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            session.execute(SETTINGS)
            yield session


def all_tables(session: Session) -> list[Table]:
    return [Table(*row) for row in session.execute(_TABLES)]


def our_tables(session: Session) -> list[Table]:
    """Leaves out those of another program that shares the schema."""
    models = {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    return [table for table in all_tables(session) if table.tenant_column or table.name in models]


def applied_migrations() -> set[str]:
    return {".".join(key) for key in MigrationRecorder(connections[OWNER]).applied_migrations()}


def known_migrations() -> set[str]:
    return {".".join(key) for key in MigrationLoader(None).disk_migrations or ()}
