"""The indexes' guards, and the two functions through which a tenant reaches the full-text indexes.

Under row-level security PostgreSQL will not use a GIN index, because `@@` is not leakproof. So the functions run as a
role whose policy admits every row of those two tables, keep to the transaction's tenant themselves, and return ids.
"""

from django.db import migrations

from tenants.guards import bound, isolate, reference
from tenants.roles import READER, SEARCHER, WRITER

_OF_TENANT = "user_id = (SELECT nullif(current_setting('neotoma.user_id', true), '')::uuid)"

# BEGIN ATOMIC binds every name now, so no caller's search path matters. IS TRUE leaves GIN as the one usable index.
_FUNCTIONS = {
    "entities_with_terms": f"""
        (indexed tsquery, wanted tsquery, of_type text, oldest uuid, newest uuid, most bigint) RETURNS SETOF uuid
        LANGUAGE sql STABLE SECURITY DEFINER SET enable_seqscan = off
        BEGIN ATOMIC
            SELECT entity_id FROM entity_terms
            WHERE terms @@ indexed
              AND ({_OF_TENANT} AND entity_id BETWEEN oldest AND newest AND (of_type IS NULL OR entity_type = of_type)
                   AND (indexed = wanted OR terms @@ wanted)) IS TRUE
            ORDER BY entity_id DESC LIMIT most;
        END""",
    "passages_with_terms": f"""
        (wanted tsquery, oldest uuid, newest uuid) RETURNS TABLE (subject_id uuid, start bigint, entity_type text)
        LANGUAGE sql STABLE SECURITY DEFINER SET enable_seqscan = off
        BEGIN ATOMIC
            SELECT subject_id, start, entity_type FROM passages
            WHERE terms @@ wanted AND ({_OF_TENANT} AND subject_id BETWEEN oldest AND newest) IS TRUE;
        END""",
}


def _on_schema(statement: str) -> str:
    return f"DO $$ BEGIN EXECUTE format('{statement}', current_schema()); END $$"


def _searching() -> tuple[str, ...]:
    # A role must be allowed to create in a schema to be given something in it.
    statements = [_on_schema(f"GRANT USAGE, CREATE ON SCHEMA %I TO {SEARCHER}")]
    for table in ("entity_terms", "passages"):
        statements.append(f"CREATE POLICY searcher ON {table} FOR SELECT TO {SEARCHER} USING (true)")
    statements.append(f"GRANT SELECT ON entity_terms TO {SEARCHER}")
    statements.append(f"GRANT SELECT (user_id, subject_id, start, entity_type, terms) ON passages TO {SEARCHER}")
    for name, definition in _FUNCTIONS.items():
        statements += [
            f"CREATE FUNCTION {name} {definition}",
            f"REVOKE EXECUTE ON FUNCTION {name} FROM PUBLIC",
            f"GRANT EXECUTE ON FUNCTION {name} TO {READER}, {WRITER}",
            f"ALTER FUNCTION {name} OWNER TO {SEARCHER}",
        ]
    return (*statements, _on_schema(f"REVOKE CREATE ON SCHEMA %I FROM {SEARCHER}"))


class Migration(migrations.Migration):
    dependencies = [("observations", "0003_finding")]

    operations = [
        isolate("entity_values", writer="SELECT, INSERT, DELETE"),
        bound("entity_values", "key"),
        isolate("entity_terms", writer="SELECT, INSERT, UPDATE, DELETE"),
        bound("entity_terms", "terms"),
        isolate("passages", writer="SELECT, INSERT, DELETE"),
        bound("passages", "text", "terms"),
        isolate("indexed_texts", writer="SELECT, INSERT, DELETE"),
        reference("indexed_texts", "source_id", "sources"),
        migrations.RunSQL(_searching()),
        # The entities of a source, in the order of a list.
        migrations.RunSQL(
            "CREATE INDEX observations_by_run ON observations (user_id, batch_id, entity_id) WHERE run_id IS NOT NULL"
        ),
    ]
