"""Whether the database's schema is the one that this code needs."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS, OperationalError, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.executor import MigrationExecutor

from tenants.errors import Code, NeotomaError
from tenants.roles import WRITER

OWNER = "owner"


def migrate_if_behind() -> None:
    with closing(connections[OWNER]) as owner:
        if unapplied(owner):
            call_command("migrate", verbosity=0, interactive=False)


def require_migrated() -> None:
    advice = "Run `neotoma migrate` first."
    with serving_login() as connection, connection.cursor() as cursor:
        cursor.execute("SELECT pg_has_role(oid, 'MEMBER') FROM pg_roles WHERE rolname = %s", [WRITER])
        if cursor.fetchone() != (True,):
            raise NeotomaError(Code.UNAVAILABLE, f"The database is not set up for this login. {advice}")
        cursor.execute(f"SET ROLE {WRITER}")
        if missing := unapplied(connection):
            raise NeotomaError(Code.UNAVAILABLE, f"The database lacks {len(missing)} migrations. {advice}")


def unapplied(connection: BaseDatabaseWrapper) -> list[str]:
    executor = MigrationExecutor(connection)
    return [str(migration) for migration, _ in executor.migration_plan(executor.loader.graph.leaf_nodes())]


def unknown_migrations() -> list[str]:
    """Those of a later version. They do not stop a start, so that an upgrade can go host by host."""
    loader = MigrationExecutor(connections[DEFAULT_DB_ALIAS]).loader
    return [".".join(key) for key in loader.applied_migrations or () if key not in loader.graph.nodes]


@contextmanager
def serving_login() -> Iterator[BaseDatabaseWrapper]:
    """A connection of its own as the serving login, before it assumes any role, and outside the pool."""
    connection = connections[DEFAULT_DB_ALIAS].copy()
    for option in ("assume_role", "pool"):
        connection.settings_dict["OPTIONS"].pop(option, None)
    with closing(connection):
        connect(connection)
        yield connection


def connect(connection: BaseDatabaseWrapper) -> None:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        reason = str(error).splitlines()[0]
        raise NeotomaError(Code.UNAVAILABLE, f"The database cannot be reached; check DATABASE_URL. {reason}") from None
