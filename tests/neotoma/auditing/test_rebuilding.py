from neotoma.auditing.rebuilding import rebuild_tenant
from tests.support.api import at_once
from tests.support.backups import state
from tests.support.busy import BusyTenant
from tests.support.commands import Commands
from tests.support.modelling import BILL, BILL_VALUES
from tests.support.samples import CONTACTS_CSV
from tests.support.tampering import problems, stored, tamper

neotoma = Commands()

WIPE = """
    DELETE FROM entities; DELETE FROM withdrawals; DELETE FROM storage_usage; DELETE FROM artifacts;
    DELETE FROM entity_values; DELETE FROM entity_terms; DELETE FROM passages; DELETE FROM indexed_texts;
    UPDATE sources SET current_run_id = NULL, archived_at = NULL, purged_at = NULL, revived_at = NULL,
                       storage_status = 'failed';
    UPDATE interpretation_runs SET status = 'failed', attempt = 0, charged_month = NULL, entity_count = 0,
                                   confidence = NULL, input_tokens = 0, shadow = false;
    UPDATE packages SET status = 'created', file_count = 0, byte_size = 0, active_holds = 0, finalized_at = NULL,
                        expires_at = NULL, manifest_digest = NULL, manifests = NULL;
    UPDATE holds SET released_at = NULL, released_by = NULL"""
GARBLE = """
    UPDATE entities SET fields = '{"name": "Forged"}', provenance = '[]', live = NOT live, deleted_at = now(),
                        merged_into = (SELECT id FROM entities LIMIT 1), confirmed_doubts = '7', entity_type = 'other';
    UPDATE entity_terms SET entity_type = 'other'; UPDATE entity_values SET key = key || 'x';
    INSERT INTO entity_terms (user_id, entity_id, entity_type, terms) SELECT id, id, 'task', 'stray' FROM users;
    INSERT INTO entity_values (user_id, entity_id, key) SELECT id, id, 'stray' FROM users;
    UPDATE passages SET terms = 'forged'; UPDATE indexed_texts SET whole = false;
    UPDATE storage_usage SET total_bytes = 5, reserved_bytes = 0, output_tokens_total = 0, billing_month = '2001-01';
    UPDATE sources SET archived_at = now(); UPDATE retention_extensions SET expires_at = now()"""
# The ledger records the rebuild. The two columns tell when a row was written.
_LEFT_OUT = "- 'last_calculated' - CASE WHEN %(table)s = 'artifacts' THEN 'created_at' ELSE '' END"


def content(superuser):
    rows, files, _ = state(superuser)
    for table in ("storage_usage", "artifacts"):
        query = f"SELECT (to_jsonb(t) {_LEFT_OUT})::text FROM {table} t ORDER BY 1"
        rows[table] = superuser.execute(query, {"table": table}).fetchall()
    return {name: found for name, found in rows.items() if name not in ("events", "ledger_heads")} | {"files": files}


def test_after_random_operations_a_rebuild_changes_nothing_and_undoes_any_damage(owner, superuser, model):
    model.answer = lambda request: [("invoice", BILL_VALUES)]
    assert owner.ingest(BILL, "bill.txt")["token_usage"]["input_tokens"]
    busy = BusyTenant(owner, seed=2).go(4)
    assert len(+busy.done) == len(busy.acts), busy.done
    assert problems(owner) == []

    everything, before = state(superuser), content(superuser)
    assert "nothing differed" in neotoma("rebuild").out
    assert state(superuser) == everything

    for damage in (WIPE, GARBLE):
        tamper(superuser, damage)
        (report,) = neotoma.json("rebuild")["tenants"]
        assert report["repaired_count"] > 20
        assert content(superuser) == before
        assert problems(owner) == []


def test_a_rebuild_under_writes_repairs_and_loses_none_of_them(owner, superuser):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    busy = BusyTenant(owner, 3)
    tamper(
        superuser, "UPDATE entities SET needs_review = NOT needs_review; UPDATE storage_usage SET total_sources = 99"
    )
    _, rebuilt = at_once(2, lambda number: rebuild_tenant(actor=owner.actor) if number else busy.go(1))
    assert rebuilt.repaired.count
    assert problems(owner) == []


def test_an_altered_observation_does_not_become_a_fact_unless_that_is_forced(owner, outsider, superuser):
    task, theirs = owner.write("task", title="True"), outsider.write("task", title="Theirs")
    tamper(superuser, f"""UPDATE observations SET fields = '{{"title": "Forged"}}' WHERE entity_id = '{task}'""")
    tamper(superuser, f"UPDATE entities SET fields = '{{}}' WHERE id = '{theirs}'")

    assert "owner@example.com: not rebuilt" in neotoma("rebuild", "owner@example.com", status=1).out
    assert outsider.fields(theirs) == {}
    assert f"outsider@example.com: repaired: entity {theirs} " in neotoma("rebuild", status=1).out
    assert (owner.fields(task), outsider.fields(theirs)) == ({"title": "True"}, {"title": "Theirs"})
    assert outsider.every("/v1/events")[-1]["payload"] == {"check": "snapshots", "keys": [theirs]}

    neotoma("rebuild", "--force", status=1)
    assert owner.fields(task) == {"title": "Forged"}


def test_what_cannot_be_rebuilt_is_named_and_keeps_nothing_else_from_it(owner, superuser):
    run, other = owner.ingest(CONTACTS_CSV, "contacts.csv"), owner.ingest(b"Minutes of the harbour board", "a.txt")
    for (path,) in superuser.execute("SELECT path FROM artifacts WHERE run_id = %s", [run["run_id"]]).fetchall():
        stored(path).unlink()
    tamper(superuser, "DELETE FROM passages; DELETE FROM indexed_texts")

    (report,) = neotoma.json("rebuild", status=1)["tenants"]
    assert [each["id"] for each in report["problems"]] == [run["source_id"]]
    assert [each["id"] for each in report["repaired"]] == [other["source_id"]]
    assert other["source_id"] in [each.get("source_id") for each in owner.every("/v1/search", q="harbour")]


def test_lost_identity_keys_are_derived_anew_on_request(owner, superuser):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    company = owner.write("company", name="Example Ltd")
    before = content(superuser)
    tamper(superuser, "DELETE FROM identity_keys")

    neotoma("rebuild", "--identity")
    assert content(superuser) == before
    assert owner.write("company", name="Example Ltd") == company
