"""The database roles that serving code switches between. None of them can log in, or bypass row-level security."""

from django.db import DatabaseError
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.utils import CursorWrapper
from psycopg import sql

from tenants.errors import Code, NeotomaError

WRITER = "neotoma_writer"
READER = "neotoma_reader"
OPERATOR = "neotoma_operator"
ROLES = (WRITER, READER, OPERATOR)
# Owns the functions that read the full-text indexes. No serving code assumes it.
SEARCHER = "neotoma_searcher"
# A grant in PostgreSQL 15 cannot withhold inheritance, but a role in between that inherits nothing can.
SEARCHER_GATE = "neotoma_searcher_gate"

# From PostgreSQL 16 on, a role's creator is a member of it but may not assume it.
_ASSUMABLE = """SELECT pg_has_role((SELECT oid FROM pg_roles WHERE rolname = %s), oid,
                    CASE WHEN current_setting('server_version_num')::int >= 160000 THEN 'SET' ELSE 'MEMBER' END)
                FROM pg_roles WHERE rolname = %s"""


def provide_roles(owner: BaseDatabaseWrapper, serving_login: str | None) -> None:
    """Create the roles that are missing, and let the serving login (by default, the owner's) assume them.

    Roles belong to the cluster and not to a database, so this precedes every migration instead of being one.
    """
    with owner.cursor() as cursor:
        cursor.execute("SELECT session_user, current_setting('server_version_num')::int")
        owner_login, version = cursor.fetchone()
        statements = []
        for role in ROLES:
            statements += _missing(cursor, role, serving_login or owner_login)
        # The owner needs the searcher only to hand it its functions. Inheriting its policies would show every tenant.
        if version >= 160_000:
            statements += _missing(cursor, SEARCHER, owner_login, grant=" WITH INHERIT FALSE")
        else:
            statements += _missing(cursor, SEARCHER_GATE, owner_login, create=" NOINHERIT")
            statements += _missing(cursor, SEARCHER, SEARCHER_GATE)
        try:
            for statement in statements:
                cursor.execute(statement)
        except DatabaseError as error:
            raise NeotomaError(
                Code.FORBIDDEN,
                "This database login may not create or grant roles. Have an administrator run the following once, "
                "then migrate again.\n" + "\n".join(statements),
            ) from error


def _missing(cursor: CursorWrapper, role: str, member: str, *, create: str = "", grant: str = "") -> list[str]:
    """The statements that it still takes for `member` to be able to assume `role`."""
    cursor.execute(_ASSUMABLE, [member, role])
    found = cursor.fetchone()
    statements = [] if found else [f"CREATE ROLE {role} NOLOGIN{create};"]
    if found != (True,):
        statements.append(f"GRANT {role} TO {sql.Identifier(member).as_string()}{grant};")
    return statements
