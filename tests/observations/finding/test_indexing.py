from observations.finding.indexing import Indexed, index_entities
from observations.models import Entity
from observations.tenant_schemas import schemas_of
from tenants.scope import tenant_transaction
from tests.support.api import ok

TABLES = ("entity_values", "entity_terms", "passages")


def content(superuser, columns="*"):
    return [set(superuser.execute(f"SELECT {columns} FROM {table}")) for table in TABLES]


def index_again(owner, *, new):
    with tenant_transaction(owner.actor):
        schemas = schemas_of(owner.actor.user_id)
        snapshots = [Indexed(str(row.id), schemas[row.entity_type], row.fields) for row in Entity.objects.all()]
        index_entities(owner.actor.user_id, snapshots, new=new)


def test_indexing_afresh_gives_what_a_history_of_changes_left(owner, superuser):
    contact = owner.write("contact", name="First", emails=["a@example.com"], title="Clerk")
    owner.write("contact", name="Second", emails=["a@example.com", "b@example.com"])
    ok(owner.correct(contact, "title", None))
    for before, after in (("short", "long " * 3000), ("long " * 3000, "short")):
        ok(owner.correct(owner.write("task", title="Task", description=before), "description", after))
    left = content(superuser)

    superuser.execute("".join(f"DELETE FROM {table};" for table in TABLES))
    index_again(owner, new=True)
    assert content(superuser) == left
    assert all(left)


def test_a_snapshot_that_did_not_change_rewrites_no_row(owner, superuser):
    owner.write("contact", name="First", emails=["a@example.com"])
    places = content(superuser, "ctid::text")
    index_again(owner, new=False)
    assert content(superuser, "ctid::text") == places
