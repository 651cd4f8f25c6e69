"""What must hold for every table, read from the database's own catalogue so that a new table cannot be forgotten."""

import pytest

from neotoma.embedded import postgres
from tenants.roles import OPERATOR, READER, ROLES, SEARCHER, SEARCHER_GATE, WRITER

WITHOUT_POLICY = {
    "django_migrations": "the schema's version",
    "django_content_type": "Django's list of models",
    "auth_permission": "Django's list of permissions",
    "auth_group": "names of permission groups, which have no members",
    "auth_group_permissions": "the permissions of those groups",
    "installation_events": "changes to tiers and retention classes, which only the operator reads",
    "tiers": "the same for every tenant",
    "retention_classes": "the same for every tenant",
}
TABLES = "FROM pg_class c WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relnamespace = 'public'::regnamespace"

pytestmark = pytest.mark.usefixtures("database")


def unguarded_tables(connection):
    guarded = """relrowsecurity AND relforcerowsecurity AND EXISTS (
        SELECT FROM pg_policy WHERE polrelid = c.oid AND polcmd = '*' AND polroles = '{0}'
                                AND pg_get_expr(polqual, polrelid) LIKE '%neotoma.user_id%')"""
    return {name for (name,) in connection.execute(f"SELECT relname {TABLES} AND NOT ({guarded})")}


def test_every_table_has_a_forced_policy_or_a_stated_reason(superuser):
    assert unguarded_tables(superuser) == WITHOUT_POLICY.keys()


def test_a_forgotten_table_would_be_noticed(superuser):
    with superuser.transaction(force_rollback=True):
        superuser.execute("CREATE TABLE notes (user_id uuid); ALTER TABLE sources NO FORCE ROW LEVEL SECURITY")
        assert unguarded_tables(superuser) - WITHOUT_POLICY.keys() == {"notes", "sources"}


def test_no_policy_opens_a_table_to_anyone_but_the_operator_and_the_searcher(superuser):
    others = superuser.execute(
        "SELECT DISTINCT roles::text[], cmd, qual FROM pg_policies WHERE policyname <> 'tenant' ORDER BY 1"
    )
    assert others.fetchall() == [
        ([OPERATOR], "ALL", f"(CURRENT_USER = '{OPERATOR}'::name)"),
        ([SEARCHER], "SELECT", "true"),
    ]


def test_the_searcher_reads_only_the_full_text_indexes_and_no_serving_role_can_become_it(superuser):
    reached = superuser.execute(
        f"SELECT relname {TABLES} AND has_any_column_privilege(%s, c.oid, 'SELECT, INSERT, UPDATE')", [SEARCHER]
    )
    assert {name for (name,) in reached} == {"entity_terms", "passages"}
    members = superuser.execute(
        "SELECT rolname FROM pg_roles WHERE NOT rolsuper AND pg_has_role(oid, %s, 'MEMBER')", [SEARCHER]
    )
    assert {name for (name,) in members} - {SEARCHER_GATE} == {SEARCHER, postgres.OWNER_LOGIN}
    assert superuser.execute("SELECT has_schema_privilege(%s, 'public', 'CREATE')", [SEARCHER]).fetchone() == (False,)


def test_only_the_search_functions_run_with_rights_of_their_own_and_only_tenants_call_them(superuser):
    functions = superuser.execute(
        """SELECT proname, proowner::regrole::text,
                  ARRAY(SELECT grantee::regrole::text FROM aclexplode(proacl) ORDER BY 1)
           FROM pg_proc WHERE prosecdef ORDER BY 1"""
    )
    callers = [READER, SEARCHER, WRITER]
    assert functions.fetchall() == [
        (name, SEARCHER, callers) for name in ("entities_with_terms", "passages_with_terms")
    ]


def test_every_reference_between_tenant_tables_includes_the_tenant(superuser):
    keys = superuser.execute(
        """SELECT pg_get_constraintdef(k.oid) FROM pg_constraint k JOIN pg_class target ON target.oid = confrelid
           WHERE contype = 'f' AND target.relrowsecurity AND target.relname <> 'users'"""
    ).fetchall()
    assert keys
    assert [key for (key,) in keys if "KEY (user_id, " not in key or "(user_id, id)" not in key] == []


def test_every_id_column_is_a_key_or_has_a_foreign_key(superuser):
    loose = superuser.execute(
        """SELECT relname || '.' || attname FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
           WHERE relrowsecurity AND atttypid = 'uuid'::regtype AND NOT EXISTS (
               SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype IN ('f', 'p') AND attnum = ANY (conkey))"""
    )
    # These two name things of several kinds.
    assert {name for (name,) in loose} == {"events.subject_id", "observations.batch_id"}


def test_every_column_of_open_length_is_held_to_64_kb(superuser):
    unbounded = superuser.execute(
        """SELECT relname || '.' || attname FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
           WHERE relrowsecurity AND atttypid::regtype::text IN ('json', 'jsonb', 'text', 'bytea', 'tsvector')
           AND NOT EXISTS (
             SELECT FROM pg_constraint WHERE conrelid = c.oid AND conname LIKE '%bounded' AND attnum = ANY (conkey))"""
    )
    digests = {"tokens.digest", "events.hash", "events.payload_digest", "ledger_heads.hash"}
    assert {name for (name,) in unbounded} == digests


def test_no_serving_role_can_get_past_row_level_security(superuser):
    powers = superuser.execute(
        """SELECT rolname, rolsuper OR rolbypassrls OR rolcreaterole OR pg_has_role(oid, %s, 'MEMBER')
           FROM pg_roles WHERE rolname = ANY (%s)""",
        [postgres.OWNER_LOGIN, [*ROLES, SEARCHER, postgres.SERVING_LOGIN]],
    )
    assert dict(powers.fetchall()) == dict.fromkeys([*ROLES, SEARCHER, postgres.SERVING_LOGIN], False)


def test_the_read_role_holds_nothing_but_select(superuser):
    writable = superuser.execute(
        f"""SELECT relname {TABLES} AND (has_any_column_privilege(%(role)s, c.oid, 'INSERT, UPDATE')
                                         OR has_table_privilege(%(role)s, c.oid, 'DELETE, TRUNCATE'))""",
        {"role": READER},
    )
    assert writable.fetchall() == []


def test_the_operator_scope_reaches_only_bookkeeping(superuser):
    readable = superuser.execute(
        f"SELECT relname {TABLES} AND relrowsecurity AND has_any_column_privilege(%s, c.oid, 'SELECT')", [OPERATOR]
    )
    assert {name for (name,) in readable} == {
        *("users", "tokens", "storage_usage", "ledger_heads", "interpretation_runs", "jobs"),
        *("upload_queue", "upload_sessions", "purge_queue", "packages", "idempotency_records", "webhooks"),
        *("damage", "scrubs"),
    }
