"""Shadow runs, diffs, promotion, rolling back and archiving."""

import zipfile
from io import BytesIO

import pytest

from tests.support.api import ok, refusal, work
from tests.support.modelling import BILL, BILL_VALUES
from tests.support.samples import CONTACTS_CSV, INVOICE, fact, read_as

BY_RULES = '{"extractor_type": "rule_based"}'


@pytest.fixture
def runs(owner, model):
    """A current run by the rules, and a shadow one that has another number, no tax, and a due date."""
    first = owner.ingest(BILL, "bill.txt", interpretation_config=BY_RULES)
    values = BILL_VALUES | {"invoice_number": ("204", "204"), "due_date": BILL_VALUES["issue_date"], "tax": None}
    model.answer = lambda request: [("invoice", values)]
    return first, owner.reinterpret(first["source_id"], shadow=True)


def diff(tenant, run, **query):
    return tenant.every(f"/v1/runs/{run['run_id']}/diff", **query)


def values(changes):
    return {each["field"]: (each["before"], each["after"]) for each in changes}


def test_a_shadow_run_changes_nothing_until_promoted_and_promoting_the_old_one_rolls_back(owner, model, runs):
    first, shadow = runs
    before = owner.entities()
    assert (shadow["status"], shadow["current"], before[0]["fields"]["invoice_number"]) == (
        "completed",
        False,
        "ET-204",
    )

    assert owner.act_on(shadow, "promote")["current"]
    assert owner.fields(before[0]["entity_id"]) == shadow["entities"][0]["fields"]
    assert owner.act_on(first, "promote")["current"]
    assert owner.entities() == before
    assert (len(model.requests), owner.usage()["interpretation_count_month"]) == (1, 2)


def test_what_a_shadow_run_read_attracts_other_facts_only_while_it_is_current(owner, runs):
    first, shadow = runs
    entity_id, as_shadow = first["entities"][0]["entity_id"], shadow["entities"][0]["fields"]
    owner.act_on(shadow, "promote")
    owner.act_on(first, "promote")
    later = owner.reinterpret(first["source_id"], shadow=True)
    assert owner.write("invoice", **as_shadow) != entity_id

    owner.act_on(later, "promote")
    assert owner.write("invoice", **first["entities"][0]["fields"]) != entity_id


def test_a_diff_gives_each_field_that_differs_and_says_where_a_correction_hides_it(owner, runs):
    first, shadow = runs
    ok(owner.correct(first["entities"][0]["entity_id"], "invoice_number", "ET-0204"))
    changes = diff(owner, shadow, against=first["run_id"])

    expected = {"due_date": (None, "2025-02-17"), "invoice_number": ("ET-204", "204"), "tax": ("20.00", None)}
    assert values(changes) == expected
    assert [(each["hidden_by_correction"], each["current_value"]) for each in changes] == [
        (False, None),
        (True, "ET-0204"),
        (False, "20.00"),
    ]
    assert diff(owner, shadow) == diff(owner, shadow, limit=1) == changes
    assert values(diff(owner, first, against=shadow["run_id"])) == {key: pair[::-1] for key, pair in expected.items()}
    assert diff(owner, first, against=first["run_id"]) == []


def test_a_diff_names_the_entities_that_come_and_go(owner):
    source_id = owner.store(b"list")
    read_as(owner.actor, source_id, fact("task", "1", title="Goes"), fact("task", "2", title="Stays"))
    read_as(owner.actor, source_id, fact("task", "2", title="Stays"), fact("invoice", "3", **INVOICE))
    second, first = owner.every(f"/v1/sources/{source_id}/runs")

    changes = diff(owner, second, against=first["run_id"], limit=2)
    found = [(each["entity_type"], each["entity_change"]) for each in changes]
    assert found == [("task", "removed")] + [("invoice", "added")] * len(INVOICE)


def test_a_diff_takes_no_run_of_another_tenant_and_no_made_up_cursor(owner, outsider):
    mine, theirs = (tenant.ingest(CONTACTS_CSV, "a.csv")["run_id"] for tenant in (owner, outsider))
    assert refusal(owner.get(f"/v1/runs/{mine}/diff?against={theirs}")) == (404, "NOT_FOUND")
    assert refusal(owner.get(f"/v1/runs/{mine}/diff?cursor=x")) == (400, "INVALID_REQUEST")


def test_only_a_completed_run_can_be_promoted_and_not_under_an_active_one(owner):
    damaged = owner.ingest(b"%PDF-1.7 cut short", "a.pdf")
    assert refusal(owner.post(f"/v1/runs/{damaged['run_id']}/promote")) == (400, "INVALID_REQUEST")
    run = owner.ingest(CONTACTS_CSV, "a.csv")
    ok(owner.post(f"/v1/sources/{run['source_id']}/reinterpret"))
    assert refusal(owner.post(f"/v1/runs/{run['run_id']}/promote")) == (409, "INTERPRETATION_IN_PROGRESS")


def test_archiving_the_current_run_takes_its_facts_out_until_it_is_promoted_again(owner, runs):
    first, shadow = runs
    before = owner.entities()
    assert owner.act_on(shadow, "archive")["archived_at"]
    assert owner.entities() == before

    assert not owner.act_on(first, "archive")["current"]
    assert (owner.entities(), len(owner.every(f"/v1/runs/{first['run_id']}/observations"))) == ([], 2)
    assert owner.act_on(first, "promote")["archived_at"] is None
    assert owner.entities() == before


def test_archiving_a_waiting_run_cancels_it_and_gives_the_charge_back(owner):
    run = owner.act_on(ok(owner.upload(CONTACTS_CSV, "a.csv"))["interpretation"], "archive")
    assert (run["error_code"], owner.usage()["interpretation_count_month"], owner.entities()) == ("CANCELLED", 0, [])


def test_the_files_that_a_shadow_run_finds_are_read_only_once_it_is_promoted(owner):
    with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
        archive.writestr("contacts.csv", CONTACTS_CSV)
    shadow = owner.reinterpret(owner.store(packed.getvalue(), "a.zip"), shadow=True)
    assert owner.entities() == []

    owner.act_on(shadow, "promote")
    work()
    assert len(owner.entities("contact")) == 2
