"""Row-level security, tried in raw SQL under the serving login, and through the scope functions."""

import dataclasses
from uuid import UUID, uuid4

import pytest
from django.db import ProgrammingError, connection
from psycopg import errors

from neotoma.embedded import postgres
from observations.models import Observation
from sources.models import Source
from tenants.roles import WRITER
from tenants.scope import operator_transaction, tenant_transaction
from tests.support.samples import CONTACTS_CSV


@pytest.fixture
def theirs(outsider):
    """The outsider's finished run."""
    return outsider.ingest(CONTACTS_CSV, "contacts.csv", headers={"Idempotency-Key": "k"})


@pytest.fixture
def sql(connect_as, owner):
    """The serving login, acting for the owner."""
    with connect_as(postgres.SERVING_LOGIN) as serving:
        serving.execute(f"SET ROLE {WRITER}; SET neotoma.user_id = '{owner.actor.user_id}'")
        yield serving


def tenant_tables(superuser):
    return [name for (name,) in superuser.execute("SELECT relname FROM pg_class WHERE relrowsecurity")]


def test_another_tenants_rows_cannot_be_read(sql, superuser, outsider, theirs):
    filled = 0
    for table in tenant_tables(superuser):
        count = f"SELECT count(*) FROM {table} WHERE {'id' if table == 'users' else 'user_id'} = %s"
        filled += superuser.execute(count, [outsider.actor.user_id]).fetchone()[0] > 0
        assert sql.execute(count, [outsider.actor.user_id]).fetchone() == (0,), table
    assert filled >= 12


def test_with_no_tenant_set_nothing_is_seen(sql, superuser, theirs):
    sql.execute("RESET neotoma.user_id")
    assert {sql.execute(f"SELECT count(*) FROM {table}").fetchone() for table in tenant_tables(superuser)} == {(0,)}


def test_the_owner_of_the_tables_is_bound_too(connect_as, theirs):
    with connect_as(postgres.OWNER_LOGIN) as table_owner:
        for table in ("sources", "entity_terms"):
            assert table_owner.execute(f"SELECT count(*) FROM {table}").fetchone() == (0,)


def test_the_search_functions_keep_to_the_tenant_whatever_they_are_asked(sql, owner, outsider):
    for tenant in (owner, outsider):
        tenant.write("task", title="Short")
        tenant.write("task", title="Long", description="word " * 3000)
    everything, ids = "'!nothing'", f"'{UUID(int=0)}', '{UUID(int=2**128 - 1)}'"
    found = f"""SELECT entities_with_terms({everything}, {everything}, NULL, {ids}, NULL)::text
                UNION SELECT subject_id::text FROM passages_with_terms({everything}, {ids})"""

    assert {entity_id for (entity_id,) in sql.execute(found)} == {each["entity_id"] for each in owner.entities()}
    sql.execute("RESET neotoma.user_id")
    assert sql.execute(found).fetchall() == []


def test_another_tenants_rows_cannot_be_changed(sql, outsider, theirs):
    assert sql.execute("UPDATE sources SET archived_at = now()").rowcount == 0
    assert sql.execute("UPDATE entities SET fields = '{}'").rowcount == 0
    assert sql.execute("DELETE FROM identity_keys").rowcount == 0
    assert len(outsider.entities()) == 2


def test_rows_cannot_be_written_for_or_given_to_another_tenant(sql, owner, outsider, theirs):
    owner.write("company", name="Example Ltd")
    their_entity = theirs["entities"][0]["entity_id"]
    with pytest.raises(errors.InsufficientPrivilege, match="row-level security"):
        sql.execute(
            "INSERT INTO identity_keys (user_id, key, entity_id, rules) VALUES (%s, %s, %s, 0)",
            [outsider.actor.user_id, uuid4(), their_entity],
        )
    with pytest.raises(errors.InsufficientPrivilege, match="row-level security"):
        sql.execute("UPDATE entities SET user_id = %s", [outsider.actor.user_id])


def test_another_tenants_rows_cannot_be_referenced(sql, owner, theirs):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    for statement, their_id in (
        ("UPDATE sources SET current_run_id = %s", theirs["run_id"]),
        ("UPDATE interpretation_runs SET source_id = %s", theirs["source_id"]),
        ("UPDATE identity_keys SET entity_id = %s", theirs["entities"][0]["entity_id"]),
    ):
        with pytest.raises(errors.ForeignKeyViolation):
            sql.execute(statement, [their_id])


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE observations SET fields = '{}'",
        "DELETE FROM observations",
        "TRUNCATE observations CASCADE",
        "UPDATE events SET actor = 'x'",
        "DELETE FROM events",
        "DELETE FROM interpretation_runs",
    ],
)
def test_history_cannot_be_changed_even_by_the_owner_of_the_tables(connect_as, sql, owner, statement):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    with pytest.raises(errors.InsufficientPrivilege):
        sql.execute(statement)
    with (
        connect_as(postgres.OWNER_LOGIN) as table_owner,
        pytest.raises(errors.InsufficientPrivilege, match="not allowed"),
    ):
        table_owner.execute(statement)


def backend_pid():
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        return cursor.fetchone()[0]


def test_two_tenants_on_one_connection_with_an_exception_between_leak_nothing(owner, outsider):
    mine, other = owner.store(b"mine"), outsider.store(b"other")

    def read_and_fail():
        with tenant_transaction(owner.actor):
            assert [str(source.id) for source in Source.objects.all()] == [mine]
            raise LookupError

    first_connection = backend_pid()
    with pytest.raises(LookupError):
        read_and_fail()
    assert not Source.objects.exists()
    with tenant_transaction(outsider.actor):
        assert [str(source.id) for source in Source.objects.all()] == [other]
    assert not Source.objects.exists()
    assert backend_pid() == first_connection


def test_a_transaction_cannot_change_its_tenant(owner, outsider):
    with tenant_transaction(owner.actor), pytest.raises(RuntimeError), tenant_transaction(outsider.actor):
        pass


def test_a_read_only_actor_is_refused_by_the_database_itself(owner):
    owner.store(b"mine")
    reader = dataclasses.replace(owner.actor, read_only=True)
    with pytest.raises(ProgrammingError, match="permission denied"), tenant_transaction(reader):
        Source.objects.update(archived_at=None)


def test_the_operator_scope_cannot_read_facts(theirs):
    with pytest.raises(ProgrammingError, match="permission denied"), operator_transaction():
        Observation.objects.count()


def test_connections_that_died_while_idle_are_replaced(owner, superuser):
    owner.usage()
    superuser.execute(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = %s", [postgres.SERVING_LOGIN]
    )
    assert owner.usage()["tier"] == "free"
