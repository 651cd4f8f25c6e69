"""Stored snapshots, against what the rules say they must be."""

import threading
from itertools import count
from uuid import UUID

import pytest
from django.utils import timezone
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from interpretation.ingest import IngestOptions, ingest
from neotoma.accounts import create_tenant
from observations import bulk, identity, snapshots, source_facts, structured
from observations.confirming import confirm_entity
from observations.corrections import correct, withdraw_correction
from observations.decisions import replay_decisions
from observations.entities import get_entity
from observations.finding.listing import list_entities
from observations.merging import merge_entities, unmerge_entity
from observations.models import Entity, Observation
from observations.past import entity_as_of
from observations.registering import register_schema
from observations.structured import ingest_structured
from observations.tombstones import delete_entity, restore_entity
from sources.queries import get_source, lock_source
from tenants.scope import tenant_transaction
from tests.support.api import at_once, ok, refusal
from tests.support.reference import reference_doubts, reference_snapshot
from tests.support.samples import INVOICE, INVOICE_PDF, fact, files_in, read_as

UNIONS = {"emails": "union", "phones": "union"}
words = st.sampled_from(["a", "b", "c"])
phones = st.lists(st.sampled_from(["1", "2", "3"]), unique=True, max_size=2)
emails = st.lists(st.sampled_from(["x@example.com", "y@example.com", "z@example.com"]), min_size=1, max_size=2)
contacts = st.fixed_dictionaries({"name": words}, optional={"emails": emails, "title": words, "phones": phones})
doubts = st.sampled_from([(), (), ("name",), (None,)])
tables = st.dictionaries(st.integers(1, 3), st.tuples(contacts, doubts))
picks = st.integers(0, 99)
tenant_numbers = count()


def doubt_about(field):
    return {"code": "DOUBT", "message": "Is it?", "field": field, "review": True}


def one_of(choices, pick):
    return list(choices)[pick % len(choices)]


class Operations(RuleBasedStateMachine):
    """Keeps its own account of what was said and what is live. Only the entities' ids come from the service."""

    def __init__(self):
        super().__init__()
        self.actor = create_tenant(email=f"tenant-{next(tenant_numbers)}@example.com")
        unread = IngestOptions(interpret=False)
        self.sources = [ingest(actor=self.actor, content=[b"%d" % n], options=unread).source.id for n in range(3)]
        self.clock = count(len(self.sources))
        self.runs, self.current, self.archived, self.stated, self.corrections = {}, {}, set(), [], {}
        self.merged, self.deleted, self.confirmed, self.policies = {}, set(), {}, UNIONS
        self.entities, self.past = {}, []

    def said(self, entity_id, priority, fields, at=None, doubted=()):
        number = next(self.clock)
        self.entities[str(entity_id)] = None
        standing = {"priority": priority, "observed_at": number if at is None else at, "specificity": len(fields)}
        return {"entity": str(entity_id), "id": number, **standing, "fields": fields, "doubted": doubted}

    def recorded_on(self, **which):
        with tenant_transaction(self.actor):
            return list(Observation.objects.filter(**which).order_by("position").values_list("entity_id", flat=True))

    def survivor(self, entity):
        return self.survivor(self.merged[entity]) if entity in self.merged else entity

    @initialize(rows=st.lists(contacts, min_size=3, max_size=3))
    def begin(self, rows):
        """With several doubted entities, two of them merged, so that every rule has something to work on."""
        self.run(0, {n: (row | {"emails": [f"{n}@example.com"]}, ("name",)) for n, row in enumerate(rows, start=1)})
        self.confirm(1)
        self.merge(1, 0)

    @rule(source=st.integers(0, 2), rows=tables)
    def run(self, source, rows):
        drafts = [fact("contact", str(n), map(doubt_about, doubted), **row) for n, (row, doubted) in rows.items()]
        shown = read_as(self.actor, self.sources[source], *drafts)
        self.current[source] = run_id = get_source(actor=self.actor, source_id=self.sources[source]).current_run_id
        ids = self.recorded_on(batch_id=run_id)
        assert shown == [self.survivor(str(each)) for each in ids]
        read = zip(ids, rows.values(), strict=True)
        self.runs[source, run_id] = [self.said(id_, 0, row, source, doubted) for id_, (row, doubted) in read]

    @rule(pick=picks)
    def roll_back(self, pick):
        source, run_id = one_of(self.runs, pick)
        with tenant_transaction(self.actor):
            source_facts.switch_facts(self.actor, lock_source(self.sources[source]), run_id)
        self.current[source] = run_id

    @rule(source=st.integers(0, 2))
    def archive_or_restore(self, source):
        change = source_facts.restore_source if source in self.archived else source_facts.archive_source
        change(actor=self.actor, source_id=self.sources[source])
        self.archived ^= {source}

    @rule(fields=contacts)
    def state(self, fields):
        written = ingest_structured(actor=self.actor, entity_type="contact", properties=fields)
        (entity_id,) = self.recorded_on(id=written.observation_id)
        self.stated.append(self.said(entity_id, 100, fields))
        assert str(written.entity_id) == self.survivor(str(entity_id))
        self.deleted.discard(str(written.entity_id))

    @precondition(lambda self: self.reachable())
    @rule(pick=picks, change=st.tuples(st.just("name"), words | st.none()) | st.tuples(st.just("phones"), phones))
    def correct(self, pick, change):
        entity = one_of(self.reachable(), pick)
        written = correct(actor=self.actor, entity_id=UUID(entity), field=change[0], value=change[1])
        self.corrections[written.observation_id] = self.said(self.survivor(entity), 1000, dict([change]))

    @precondition(lambda self: self.corrections)
    @rule(pick=picks)
    def withdraw(self, pick):
        observation_id = one_of(self.corrections, pick)
        entity_id = UUID(self.survivor(self.corrections.pop(observation_id)["entity"]))
        withdraw_correction(actor=self.actor, entity_id=entity_id, observation_id=observation_id)

    @precondition(lambda self: len(self.expected()) > 1)
    @rule(pick=picks, other=picks)
    def merge(self, pick, other):
        entity = one_of(self.expected(), pick)
        into = one_of([each for each in self.reachable() if self.survivor(each) != entity], other)
        merge_entities(actor=self.actor, entity_id=UUID(entity), into=UUID(into))
        self.merged[entity] = self.survivor(into)

    @precondition(lambda self: self.merged)
    @rule(pick=picks)
    def unmerge(self, pick):
        entity = one_of(self.merged, pick)
        unmerge_entity(actor=self.actor, entity_id=UUID(entity))
        del self.merged[entity]

    @rule(pick=picks)
    def delete_or_restore(self, pick):
        entity = self.survivor(one_of(self.entities, pick))
        (restore_entity if entity in self.deleted else delete_entity)(actor=self.actor, entity_id=UUID(entity))
        self.deleted ^= {entity}

    @precondition(lambda self: self.reachable())
    @rule(pick=picks)
    def confirm(self, pick):
        entity = one_of(self.reachable(), pick)
        confirm_entity(actor=self.actor, entity_id=UUID(entity))
        survivor = self.survivor(entity)
        self.confirmed[survivor] = self.confirmed.get(survivor, []) + self.open_doubts(survivor)

    @rule(name=st.sampled_from(["latest", "most_specific"]), phones=st.sampled_from(["latest", "union"]))
    def change_policies(self, name, phones):
        self.policies = UNIONS | {"name": name, "phones": phones}
        register_schema(actor=self.actor, entity_type="contact", json_schema={}, merge_policies=self.policies)

    def live(self, survivor):
        read = [each for run in self.current.items() if run[0] not in self.archived for each in self.runs[run]]
        everything = [*read, *self.stated, *self.corrections.values()]
        return [each for each in everything if self.survivor(each["entity"]) == survivor]

    def open_doubts(self, survivor):
        settled = [each for entity, own in self.confirmed.items() if self.survivor(entity) == survivor for each in own]
        return [each for each in reference_doubts(self.live(survivor), self.policies) if each not in settled]

    def expected(self):
        return {
            entity: (reference_snapshot(live, self.policies), bool(self.open_doubts(entity)))
            for entity in self.entities
            if entity not in self.deleted and (live := self.live(entity))
        }

    def reachable(self):
        expected = self.expected()
        return [entity for entity in self.entities if self.survivor(entity) in expected]

    @invariant()
    def stored_snapshots_equal_the_reference(self):
        expected = self.expected()
        assert {str(row.id): (row.fields, row.needs_review) for row in list_entities(actor=self.actor).rows} == expected
        survivors = {entity: self.survivor(entity) for entity in self.entities}
        self.past.append((timezone.now(), survivors, expected))

    def teardown(self):
        """Every past state can still be had, and the present one rebuilt."""
        with tenant_transaction(self.actor):
            for number, (moment, survivors, expected) in enumerate(self.past):
                entity = one_of([key for key in survivors if survivors[key] != key] + list(survivors), number % 3)
                if survivors[entity] in expected:
                    then = get_entity(actor=self.actor, entity_id=UUID(entity), as_of=moment)
                    assert str(then.id) == survivors[entity]
                    assert (then.fields, then.needs_review) == expected[survivors[entity]]
                else:
                    assert not entity_as_of(Entity.objects.get(id=entity), moment).live
            rows = list(Entity.objects.all())
            decided = replay_decisions([row.id for row in rows])
            computed = snapshots.compute_snapshots(self.actor.user_id, self.entities)
        for row in rows:
            rebuilt = vars(decided[row.id]) | computed[str(row.id)].documents | computed[str(row.id)].summary
            assert rebuilt.items() <= vars(row).items()


def test_after_any_series_of_operations_the_snapshots_equal_the_reference(database, monkeypatch):
    # So that one run spans several statements, as a large file's does.
    monkeypatch.setattr(bulk, "BATCH_ROWS", 2)
    effort = settings(max_examples=15, stateful_step_count=25, suppress_health_check=list(HealthCheck))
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


def test_simultaneous_writes_to_one_new_entity_all_land_on_it(owner):
    callers = [owner.another_caller() for _ in range(8)]
    (entity_id,) = set(at_once(8, lambda n: callers[n].write("contact", emails=["desk@example.com"], phones=[str(n)])))
    assert sorted(owner.fields(entity_id)["phones"]) == list("01234567")


def test_without_the_lock_those_writes_would_race(owner, monkeypatch):
    all_have_looked, look_up = threading.Barrier(3), identity.Resolver.__init__
    monkeypatch.setattr(structured, "lock_types", lambda *_: timezone.now())
    monkeypatch.setattr(
        identity.Resolver, "__init__", lambda *given, **_: (look_up(*given), all_have_looked.wait(30))[0]
    )
    contact = {"entity_type": "contact", "properties": {"emails": ["desk@example.com"]}}
    # Each makes an entity of its own, and all but the first to commit are stopped by the table of identity keys.
    statuses = at_once(3, lambda _: owner.another_caller().post("/v1/entities", json=contact).status_code)
    assert sorted(statuses) == [201, 500, 500]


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
