"""The database roles that serving code switches between. None of them can log in, or bypass row-level security."""

from django.db import DatabaseError
from django.db.backends.base.base import BaseDatabaseWrapper
from psycopg import sql

from tenants.errors import Code, NeotomaError

WRITER = "neotoma_writer"
READER = "neotoma_reader"
OPERATOR = "neotoma_operator"
ROLES = (WRITER, READER, OPERATOR)
# Owns the functions that read the full-text indexes. No serving code assumes it.
SEARCHER = "neotoma_searcher"

# From PostgreSQL 16 on, a role's creator is a member of it but may not assume it.
_ASSUMABLE = """SELECT rolname, pg_has_role(%s, oid, CASE WHEN current_setting('server_version_num')::int >= 160000
                                                          THEN 'SET' ELSE 'MEMBER' END)
                FROM pg_roles WHERE rolname = ANY(%s)"""


def provide_roles(owner: BaseDatabaseWrapper, serving_login: str | None) -> None:
    """Create the roles that are missing, and let the serving login (by default, the owner's) assume them.

    Roles belong to the cluster and not to a database, so this precedes every migration instead of being one.
    """
    with owner.cursor() as cursor:
        cursor.execute("SELECT session_user, current_setting('server_version_num')::int")
        owner_login, version = cursor.fetchone()
        # The owner needs the searcher only to hand it its functions. PostgreSQL 15 cannot keep it from inheriting.
        grants = (
            (ROLES, serving_login or owner_login, ""),
            ((SEARCHER,), owner_login, " WITH INHERIT FALSE" if version >= 160_000 else ""),
        )
        statements = []
        for roles, login, option in grants:
            cursor.execute(_ASSUMABLE, [login, list(roles)])
            granted = dict(cursor.fetchall())
            quoted_login = sql.Identifier(login).as_string()
            statements += [f"CREATE ROLE {role} NOLOGIN;" for role in roles if role not in granted]
            statements += [f"GRANT {role} TO {quoted_login}{option};" for role in roles if not granted.get(role)]
        try:
            for statement in statements:
                cursor.execute(statement)
        except DatabaseError as error:
            raise NeotomaError(
                Code.FORBIDDEN,
                "This database login may not create or grant roles. Have an administrator run the following once, "
                "then migrate again.\n" + "\n".join(statements),
            ) from error
