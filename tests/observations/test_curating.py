"""Merging, deleting, confirming and looking back, as a client does."""

from datetime import timedelta, timezone
from uuid import uuid4

from django.utils.timezone import now

from observations import duplicates
from tests.support.api import at_once, ok, refusal
from tests.support.samples import CONTACTS_CSV, INVOICE, fact, read_as

UNSURE = {"code": "AMBIGUOUS_DATE", "message": "Which is the month?", "field": "issue_date", "review": True}


def act(tenant, entity_id, action, **body):
    return tenant.post(f"/v1/entities/{entity_id}/{action}", json=body)


def listed(tenant, **query):
    return [each["entity_id"] for each in tenant.entities(**query)]


def two_contacts(tenant):
    run = tenant.ingest(CONTACTS_CSV, "contacts.csv")
    return run["source_id"], *(each["entity_id"] for each in run["entities"])


def test_a_merged_entity_leads_to_the_survivor_which_has_the_facts_of_both(owner):
    _, desk, porter = two_contacts(owner)

    survivor = ok(act(owner, desk, "merge", into=porter))

    assert survivor["fields"] == {"name": "Night Porter", "emails": ["porter@example.com", "desk@example.com"]}
    assert (survivor["merged_from"], listed(owner)) == ([desk], [porter])
    response = owner.get(f"/v1/entities/{desk}")
    assert ok(response) == survivor | {"redirected_from": desk}
    assert response.headers["Content-Location"] == f"/v1/entities/{porter}"
    assert [each["entity_id"] for each in owner.every(f"/v1/entities/{porter}/observations")] == [desk, porter]
    (lost,) = owner.read(f"/v1/entities/{desk}/provenance/name")["alternatives"]
    assert (lost["value"], lost["reason"], lost["evidence"]["quote"]) == ("Front Desk", "older", "Front Desk")
    assert ok(act(owner, desk, "merge", into=porter)) == survivor


def test_a_write_to_an_entity_that_was_merged_away_lands_on_the_survivor(owner):
    _, desk, porter = two_contacts(owner)
    ok(act(owner, desk, "merge", into=porter))

    assert owner.write("contact", emails=["desk@example.com"], title="Clerk") == porter
    ok(owner.correct(desk, "organization", "Hotel"))

    assert owner.fields(porter).items() >= {"title": "Clerk", "organization": "Hotel"}.items()
    assert listed(owner) == [porter]


def test_a_merge_outlasts_reinterpretation_and_can_still_be_undone(owner):
    source_id, desk, porter = two_contacts(owner)
    before = [each["fields"] for each in owner.entities()]
    ok(act(owner, desk, "merge", into=porter))
    owner.reinterpret(source_id)
    assert listed(owner) == [porter]

    assert [ok(act(owner, desk, "unmerge"))["entity_id"] for _ in range(2)] == [desk, desk]

    assert [each["fields"] for each in owner.entities()] == before


def test_a_chain_of_merges_is_undone_link_by_link_and_as_of_remembers_it(owner):
    first, second, third = (owner.write("contact", emails=[f"{name}@example.com"]) for name in "abc")
    ok(act(owner, first, "merge", into=second))
    whole, then = ok(act(owner, second, "merge", into=third)), now().isoformat()
    assert (whole["merged_from"], len(whole["fields"]["emails"])) == ([first, second], 3)

    assert ok(act(owner, second, "unmerge"))["merged_from"] == [first]

    assert (listed(owner), owner.fields(third)) == ([second, third], {"emails": ["c@example.com"]})
    assert owner.read(f"/v1/entities/{first}", as_of=then) == whole | {"redirected_from": first}


def test_merges_that_make_no_sense_are_refused(owner, outsider):
    first, second, third, gone = (owner.write("task", title=title) for title in "abcd")
    ok(act(owner, first, "merge", into=second))
    owner.delete(f"/v1/entities/{gone}")

    company = owner.write("company", name="Example")
    for entity_id, into in ((third, third), (second, first), (first, third), (third, company), (third, "banana")):
        assert refusal(act(owner, entity_id, "merge", into=into)) == (400, "INVALID_REQUEST")
    for entity_id, into in ((third, gone), (gone, third), (third, outsider.write("task", title="e")), (third, uuid4())):
        assert refusal(act(owner, entity_id, "merge", into=str(into))) == (404, "NOT_FOUND")
    assert first in act(owner, second, "unmerge").json()["detail"]
    assert owner.delete(f"/v1/entities/{first}").json()["merged_into"] == second
    assert listed(owner, entity_type="task") == [second, third]


def test_opposite_merges_at_once_leave_one_survivor(owner):
    pair = [owner.write("task", title=title) for title in "ab"]
    statuses = at_once(2, lambda n: act(owner, pair[n], "merge", into=pair[1 - n]).status_code)
    assert (sorted(statuses), len(listed(owner))) == ([200, 400], 1)


def test_no_file_revives_a_deleted_entity_and_restoring_brings_all_back(owner):
    source_id, desk, porter = two_contacts(owner)
    assert [owner.delete(f"/v1/entities/{desk}").status_code for _ in range(2)] == [204, 204]

    owner.reinterpret(source_id)
    owner.ingest("Name,Email\nReception,desk@example.com\n", "newer.csv")

    assert listed(owner) == [porter]
    for response in (owner.get(f"/v1/entities/{desk}"), owner.correct(desk, "name", "x"), act(owner, desk, "confirm")):
        assert (*refusal(response), "is deleted" in response.text) == (404, "NOT_FOUND", True)
    (tombstone,) = owner.every("/v1/tombstones")
    assert (tombstone["entity_id"], tombstone["fields"]["name"]) == (desk, "Reception")
    assert ok(act(owner, desk, "restore"))["fields"] == tombstone["fields"]
    assert (listed(owner), owner.every("/v1/tombstones")) == ([desk, porter], [])


def test_a_deleted_entity_stays_deleted_when_one_run_misses_it_and_the_next_finds_it(owner):
    source_id, found = owner.store(b"file"), fact("company", name="Example")
    (company,) = read_as(owner.actor, source_id, found)
    owner.delete(f"/v1/entities/{company}")
    read_as(owner.actor, source_id)
    assert (read_as(owner.actor, source_id, found), listed(owner)) == ([company], [])


def test_stating_a_deleted_entity_anew_restores_it(owner):
    company = owner.write("company", name="Example", website="example.com")
    owner.delete(f"/v1/entities/{company}")
    assert owner.write("company", name="Example") == company
    assert owner.fields(company) == {"name": "Example", "website": "example.com"}


def test_a_confirmed_doubt_stays_settled_and_a_new_one_asks_for_review_again(owner):
    source_id, unsure = owner.store(b"file"), fact("invoice", "document", [UNSURE], **INVOICE)
    (invoice,) = read_as(owner.actor, source_id, unsure)

    confirmed = ok(act(owner, invoice, "confirm"))

    assert (confirmed["needs_review"], confirmed["warnings"], confirmed["fields"]) == (False, [], INVOICE)
    assert ok(act(owner, invoice, "confirm"))["confirmed_at"] == confirmed["confirmed_at"] is not None
    read_as(owner.actor, source_id, unsure)
    assert listed(owner, needs_review="true") == []
    read_as(owner.actor, source_id, fact("invoice", "document", [UNSURE], **INVOICE | {"issue_date": "2025-03-04"}))
    assert listed(owner, needs_review="true") == [invoice]


def test_as_of_gives_what_was_believed_then(owner):
    too_early = now()
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    path = f"/v1/entities/{run['entities'][0]['entity_id']}"
    as_read = owner.read(path)
    correction = ok(owner.post(f"{path}/corrections", json={"field": "name", "value": "Reception"}))
    as_corrected, corrected = owner.read(path), now()
    owner.delete(f"{path}/corrections/{correction['observation_id']}")
    owner.delete(path)

    assert owner.read(path, as_of=run["completed_at"]) == owner.read(path, as_of=as_read["created_at"]) == as_read
    with_offset = corrected.astimezone(timezone(timedelta(hours=2))).isoformat()
    assert owner.read(f"{path}?as_of={with_offset}") == owner.read(path, as_of=with_offset) == as_corrected
    for moment in (too_early.isoformat(), now().isoformat(), "0001-01-02", "9999-12-30"):
        assert refusal(owner.get(path, params={"as_of": moment})) == (404, "NOT_FOUND")
    for moment in ("yesterday", "2025-13-01", "0001-01-01T00:00:00+14:00", "\x00"):
        assert refusal(owner.get(path, params={"as_of": moment})) == (400, "INVALID_REQUEST")


def suggested(tenant, path="/v1/duplicates", **query):
    return [(each["entity_id"], each["duplicate_of"], each["matched_on"]) for each in tenant.every(path, **query)]


def test_entities_that_look_alike_are_suggested_until_they_are_merged_or_parted(owner, outsider):
    outsider.write("contact", name="Café Desk")
    first, second, third, _ = (
        owner.write("contact", name=name) for name in ("Café Desk", "DESK, Cafe", "cafe desk", "Night Porter")
    )
    original, retyped = (owner.write("invoice", **INVOICE | {"invoice_number": each}) for each in ("A-1", "A/1"))

    invoices = [(retyped, original, ["invoice_number", "total"])]
    assert suggested(owner, limit=1) == [(second, first, ["name"]), (third, first, ["name"]), *invoices]
    assert suggested(owner, entity_type="invoice") == invoices
    assert [each[0] for each in suggested(owner, f"/v1/entities/{second}/duplicates")] == [first, third]
    for entity_id in (second, third):
        ok(act(owner, entity_id, "merge", into=first))
    ok(act(owner, second, "unmerge"))
    assert suggested(owner) == invoices


def test_equal_payments_are_suggested_across_statements_but_not_within_one(owner):
    coffee = fact("transaction", date="2025-01-31", amount="-4.20", description="Coffee")
    january = read_as(owner.actor, owner.store(b"january"), coffee, coffee)
    assert suggested(owner) == []
    february = read_as(owner.actor, owner.store(b"february"), coffee, coffee)
    assert [each[:2] for each in suggested(owner)] == list(zip(february, january, strict=True))


def test_suggestions_say_when_older_entities_were_not_compared(owner, monkeypatch):
    monkeypatch.setattr(duplicates, "MAX_COMPARED", 2)
    first, second = (owner.write("task", title="Call") for _ in range(2))
    assert owner.read("/v1/duplicates")["complete"]
    third = owner.write("task", title="Call")

    assert not owner.read("/v1/duplicates")["complete"]
    assert suggested(owner) == [(third, second, ["title"])]
    assert [each[0] for each in suggested(owner, f"/v1/entities/{first}/duplicates")] == [second, third]
