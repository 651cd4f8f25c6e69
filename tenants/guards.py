"""Migration operations that put the invariants into the database.

Released migrations call these, so the SQL of an existing function must never change. Add a new one instead.
"""

from django.db.migrations import RunSQL

from tenants.roles import OPERATOR, READER, WRITER

# After SET LOCAL ends, the setting reads '' rather than NULL. The subquery is evaluated once, not once a row.
_TENANT = "(SELECT nullif(current_setting('neotoma.user_id', true), '')::uuid)"


def isolate(table: str, *, writer: str, operator: str = "", column: str = "user_id") -> RunSQL:
    """Force row-level security on a table. `writer` and `operator` list the privileges of those roles."""
    statements = [
        f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY",
        f"CREATE POLICY tenant ON {table} USING ({column} = {_TENANT})",
        f"GRANT SELECT ON {table} TO {READER}",
        f"GRANT {writer} ON {table} TO {WRITER}",
    ]
    if operator:
        # Naming the role in the condition keeps a login that merely inherits from it out of the policy.
        statements.append(f"CREATE POLICY operator ON {table} TO {OPERATOR} USING (current_user = '{OPERATOR}')")
        statements.append(f"GRANT {operator} ON {table} TO {OPERATOR}")
    return RunSQL(tuple(statements))


def share(table: str, *, operator: str = "SELECT") -> RunSQL:
    """A table that holds no tenant's data, and that every tenant may read."""
    return RunSQL([f"GRANT SELECT ON {table} TO {READER}, {WRITER}", f"GRANT {operator} ON {table} TO {OPERATOR}"])


def reference(table: str, column: str, target: str) -> RunSQL:
    """A foreign key that includes the tenant, because key checks do not look at row-level security."""
    return RunSQL(
        f"ALTER TABLE {table} ADD CONSTRAINT {table}_{column}_fk "
        f"FOREIGN KEY (user_id, {column}) REFERENCES {target} (user_id, id)"
    )


def refuse(table: str, actions: str = "UPDATE OR DELETE OR TRUNCATE") -> RunSQL:
    """Refuse these statements whoever sends them, the table's owner included."""
    return RunSQL(
        f"CREATE TRIGGER refuse_change BEFORE {actions} ON {table} FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
    )


def bound(table: str, *columns: str) -> RunSQL:
    """No value in these columns exceeds 64 KB."""
    condition = " AND ".join(f'pg_column_size("{column}") <= 65536' for column in columns)
    return RunSQL(f"ALTER TABLE {table} ADD CONSTRAINT {table}_bounded CHECK ({condition})")
