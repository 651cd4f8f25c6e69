"""Stored snapshots, against what the rules say they must be."""

import threading
from itertools import count
from uuid import UUID

import pytest
from django.utils import timezone
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from interpretation.ingest import IngestOptions, ingest
from neotoma.accounts import create_tenant
from observations import bulk, identity, source_facts, structured
from observations.corrections import correct, withdraw_correction
from observations.finding.listing import list_entities
from observations.structured import ingest_structured
from tests.support.api import at_once, ok, refusal
from tests.support.reference import reference_snapshot
from tests.support.samples import INVOICE, INVOICE_PDF, fact, files_in, read_as

UNIONS = {"emails": "union", "phones": "union"}
words = st.sampled_from(["a", "b", "c"])
phones = st.lists(st.sampled_from(["1", "2", "3"]), unique=True, max_size=2)
emails = st.lists(st.sampled_from(["x@example.com", "y@example.com", "z@example.com"]), min_size=1, max_size=2)
contacts = st.fixed_dictionaries({"name": words}, optional={"emails": emails, "title": words, "phones": phones})
tenant_numbers = count()


class Operations(RuleBasedStateMachine):
    """Keeps its own account of what was said and what is live. Only the entities' ids come from the service."""

    def __init__(self):
        super().__init__()
        self.actor = create_tenant(email=f"tenant-{next(tenant_numbers)}@example.com")
        unread = IngestOptions(interpret=False)
        self.sources = [ingest(actor=self.actor, content=[b"%d" % n], options=unread).source.id for n in range(3)]
        self.clock = count(len(self.sources))
        self.read, self.archived, self.stated, self.corrections = {}, set(), [], {}

    def said(self, entity_id, priority, fields, at=None):
        number = next(self.clock)
        when = number if at is None else at
        return {"entity": str(entity_id), "id": number, "priority": priority, "observed_at": when, "fields": fields}

    @rule(source=st.integers(0, 2), rows=st.dictionaries(st.integers(1, 3), contacts))
    def run(self, source, rows):
        ids = read_as(self.actor, self.sources[source], *(fact("contact", str(n), **row) for n, row in rows.items()))
        self.read[source] = [self.said(id_, 0, row, at=source) for id_, row in zip(ids, rows.values(), strict=True)]

    @rule(source=st.integers(0, 2))
    def archive_or_restore(self, source):
        change = source_facts.restore_source if source in self.archived else source_facts.archive_source
        change(actor=self.actor, source_id=self.sources[source])
        self.archived ^= {source}

    @rule(fields=contacts)
    def state(self, fields):
        written = ingest_structured(actor=self.actor, entity_type="contact", properties=fields)
        self.stated.append(self.said(written.entity_id, 100, fields))

    @precondition(lambda self: self.live())
    @rule(
        pick=st.integers(0, 99),
        change=st.tuples(st.just("name"), words | st.none()) | st.tuples(st.just("phones"), phones),
    )
    def correct(self, pick, change):
        entity_id = UUID(self.live()[pick % len(self.live())]["entity"])
        written = correct(actor=self.actor, entity_id=entity_id, field=change[0], value=change[1])
        self.corrections[written.observation_id] = self.said(entity_id, 1000, dict([change]))

    @precondition(lambda self: self.corrections)
    @rule(pick=st.integers(0, 99))
    def withdraw(self, pick):
        observation_id = list(self.corrections)[pick % len(self.corrections)]
        entity_id = UUID(self.corrections.pop(observation_id)["entity"])
        withdraw_correction(actor=self.actor, entity_id=entity_id, observation_id=observation_id)

    def live(self):
        read = [each for source, facts in self.read.items() if source not in self.archived for each in facts]
        return [*read, *self.stated, *self.corrections.values()]

    @invariant()
    def stored_snapshots_equal_the_reference(self):
        live = self.live()
        expected = {
            entity: reference_snapshot([each for each in live if each["entity"] == entity], UNIONS)
            for entity in {each["entity"] for each in live}
        }
        assert {str(row.id): row.fields for row in list_entities(actor=self.actor).rows} == expected


def test_after_any_series_of_operations_the_snapshots_equal_the_reference(database, monkeypatch):
    # So that one run spans several statements, as a large file's does.
    monkeypatch.setattr(bulk, "BATCH_ROWS", 2)
    effort = settings(max_examples=25, stateful_step_count=20, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(Operations, settings=effort)


def test_a_corrected_total_survives_reinterpretation(owner):
    first = owner.ingest(INVOICE_PDF, "invoice.pdf")
    invoice_id = first["entities"][0]["entity_id"]
    correction = ok(owner.correct(invoice_id, "total", "200.00"))
    assert correction["priority"] == 1000

    second = owner.reinterpret(first["source_id"])

    assert second["entities"][0] == first["entities"][0]
    assert owner.fields(invoice_id)["total"] == "200.00"
    provenance = owner.read(f"/v1/entities/{invoice_id}/provenance/total")
    assert provenance["observation"]["observation_id"] == correction["observation_id"]
    assert (provenance["observation"]["specificity_score"], provenance["run"], provenance["evidence"]) == (
        1.0,
        None,
        None,
    )
    assert [(each["value"], each["reason"], each["run_id"]) for each in provenance["alternatives"]] == [
        ("214.80", "lower_priority", second["run_id"]),
        ("214.80", "not_current", first["run_id"]),
    ]


def test_what_a_second_run_no_longer_yields_leaves_the_snapshot_and_stays_in_history(owner):
    source_id = owner.store(b"file")
    kept, dropped = read_as(
        owner.actor, source_id, fact("task", "1", title="A", status="open"), fact("task", "2", title="B")
    )

    assert read_as(owner.actor, source_id, fact("task", "1", title="A")) == [kept]

    assert [entity["fields"] for entity in owner.entities()] == [{"title": "A"}]
    assert refusal(owner.get(f"/v1/entities/{dropped}")) == (404, "NOT_FOUND")
    history = owner.every(f"/v1/entities/{kept}/observations") + owner.every(f"/v1/entities/{dropped}/observations")
    assert [(each["fields"], each["live"]) for each in history] == [
        ({"title": "A", "status": "open"}, False),
        ({"title": "A"}, True),
        ({"title": "B"}, False),
    ]


def test_reading_an_old_file_again_does_not_override_a_newer_one(owner):
    old, new = owner.store(b"old"), owner.store(b"new")
    for source_id, total in ((new, "2.00"), (old, "1.00"), (old, "1.50")):
        (invoice_id,) = read_as(owner.actor, source_id, fact("invoice", "document", **INVOICE | {"total": total}))
    assert owner.fields(invoice_id)["total"] == "2.00"


def test_withdrawing_a_correction_brings_the_earlier_value_back(owner):
    invoice_id = owner.write("invoice", **INVOICE)
    path = f"/v1/entities/{invoice_id}/corrections"
    correction_id = ok(owner.correct(invoice_id, "total", None))["observation_id"]
    assert "total" not in owner.fields(invoice_id)

    assert [owner.delete(f"{path}/{correction_id}").status_code for _ in range(2)] == [204, 204]

    assert owner.fields(invoice_id) == INVOICE
    stated = owner.every(f"/v1/entities/{invoice_id}/observations")[0]["observation_id"]
    assert refusal(owner.delete(f"{path}/{stated}")) == (404, "NOT_FOUND")


def test_correcting_the_doubted_field_ends_the_need_for_review(owner):
    doubt = {"code": "AMBIGUOUS_DATE", "message": "Which is the month?", "field": "issue_date", "review": True}
    (invoice_id,) = read_as(owner.actor, owner.store(b"file"), fact("invoice", "document", [doubt], **INVOICE))
    (flagged,) = owner.entities(needs_review="true")
    assert flagged["warnings"][0]["code"] == "AMBIGUOUS_DATE"

    owner.correct(invoice_id, "issue_date", "2025-02-17")

    assert (owner.entities(needs_review="true"), len(owner.entities(needs_review="false"))) == ([], 1)


def write_phones_at_once(tenant, count):
    return at_once(count, lambda number: tenant.write("contact", emails=["desk@example.com"], phones=[str(number)]))


def test_simultaneous_writes_to_one_new_entity_all_land_on_it(owner):
    (entity_id,) = set(write_phones_at_once(owner, 8))
    assert sorted(owner.fields(entity_id)["phones"]) == list("01234567")


def test_without_the_lock_those_writes_would_race(owner, monkeypatch):
    all_have_looked, look_up = threading.Barrier(3), identity.Resolver.__init__
    monkeypatch.setattr(structured, "lock_types", lambda *_: timezone.now())
    monkeypatch.setattr(
        identity.Resolver, "__init__", lambda *given, **_: (look_up(*given), all_have_looked.wait(30))[0]
    )
    assert len(set(write_phones_at_once(owner, 3))) == 3


@pytest.mark.parametrize("size", [65_000, 65_500, 300_000])
def test_a_value_of_any_size_comes_back_whole_and_the_database_holds_at_most_64_kb(owner, size):
    properties = {"title": "Long", "description": "é" * (size // 2), "extra": "x" * size}
    task_id = owner.write("task", **properties)
    owner.correct(task_id, "status", "done")

    assert owner.fields(task_id) == {"title": "Long", "description": properties["description"], "status": "done"}
    assert owner.entities()[0]["fields"] == owner.fields(task_id)
    observation = owner.read(f"/v1/entities/{task_id}/provenance/description")["observation"]
    assert observation["fields"] | observation["unknown_fields"] == properties
    assert bool(files_in("objects/values")) == (size > 65_000)
