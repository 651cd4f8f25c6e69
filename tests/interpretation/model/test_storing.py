"""What the extractor makes of odd replies must also get through a run and into the database."""

from tests.interpretation.model.samples import said
from tests.support.api import ok


def observations(owner, run):
    assert run["status"] == "completed", run["error_message"]
    return owner.every(f"/v1/runs/{run['run_id']}/observations")


def test_a_registered_type_is_offered_and_its_facts_are_stored_with_evidence(owner, model):
    party = {"type": "object", "properties": {"name": {"type": "string"}}}
    properties = {"code": {"type": "string"}, "parties": {"type": "array", "items": {"$ref": "#/$defs/party"}}}
    schema = {"type": "object", "properties": properties, "$defs": {"party": party}}
    ok(owner.post("/v1/schemas", json={"entity_type": "lease", "json_schema": schema}))
    model.answer = lambda request: [("lease", said(code="L-7") | {"parties": [said(name="Oak Stores")]})]

    run = owner.ingest("😀 租约 L-7 with Oak Stores".encode())

    (lease,) = observations(owner, run)
    assert (lease["fields"], run["needs_review"]) == ({"code": "L-7", "parties": [{"name": "Oak Stores"}]}, False)
    assert lease["evidence"]["parties"]["parts"]["0.name"]["span"] == [14, 24]


def test_nul_and_lone_surrogates_in_a_reply_cause_no_database_error(owner, model):
    bad = "A\x00B\ud800"
    model.answer = lambda request: [("task", said(**{"title": bad, "due_date": bad, bad: bad}))]

    run = owner.ingest(b"Some notes.")

    (task,) = observations(owner, run)
    assert (task["fields"], task["evidence"], run["needs_review"]) == ({"title": "A\ufffdB\ufffd"}, {}, True)


def test_a_thing_that_is_left_without_a_usable_field_is_stored_for_review(owner, model):
    model.answer = lambda request: [("company", said(name="Invented Ltd"))]

    run = owner.ingest(b"Some notes.")

    (company,) = observations(owner, run)
    assert (company["fields"], company["unknown_fields"]) == ({}, {"name": "Invented Ltd"})
    assert run["needs_review"]
