"""Reinterpreting many sources at once."""

import pytest
from django.db import OperationalError

from interpretation.executing import work_once
from interpretation.jobs import advancing
from interpretation.jobs.advancing import advance_due_job
from interpretation.models import Lane
from interpretation.queue import claim_next_run, wake_for_waiting_runs
from interpretation.sweeps import fail_stale_runs
from tenants import broker
from tests.support.api import at_once, ok, refusal, work
from tests.support.modelling import BILL, MODEL, minutes, tasks_in
from tests.support.samples import CONTACTS_CSV

JOBS = "/v1/reinterpretations"
BY_RULES = '{"extractor_type": "rule_based"}'
# Day and month can be read either way round.
STATEMENT = "Date,Description,Amount\n03/04/2025,Payment {0},-{0}.50\n"


def statements(tenant, count):
    options = {"interpretation_config": '{"locale": "en_GB"}'}
    sources = [ok(tenant.upload(STATEMENT.format(n + 1), f"{n}.csv", **options))["source_id"] for n in range(count)]
    work()
    return sources


def start(tenant, filter=None, config=None, **options):
    body = {"filter": filter or {}, "interpretation_config": config or {"locale": "en_US"}, **options}
    return f"{JOBS}/{ok(tenant.post(JOBS, json=body))['job_id']}"


def finished(tenant, path):
    work()
    return tenant.read(path)


def counts(job):
    return {name: count for name, count in job["progress"].items() if count and name not in ("total", "done")}


def dates(tenant):
    return [each["fields"]["date"][5:] for each in tenant.entities("transaction")]


@pytest.fixture(autouse=True)
def long_turns(monkeypatch):
    """So that the machine's speed does not decide what is left to a worker."""
    monkeypatch.setattr(advancing, "TURN_SECONDS", 600)


@pytest.fixture
def time_passes(superuser):
    return lambda: superuser.execute("UPDATE jobs SET due_at = now() WHERE due_at IS NOT NULL")


@pytest.mark.slow
def test_a_shadow_job_over_200_sources_changes_no_snapshot_until_it_is_promoted(owner, superuser):
    owner.limit(tier="enterprise")
    statements(owner, 200)
    ok(owner.correct(owner.entities()[0]["entity_id"], "date", "2025-01-01"))
    stored = "SELECT entities::text FROM entities ORDER BY id"
    before = superuser.execute(stored).fetchall()

    path = start(owner, shadow=True)
    job = finished(owner, path)
    assert (job["status"], counts(job)) == ("completed", {"completed": 200})
    assert superuser.execute(stored).fetchall() == before
    assert job["changes"] == {
        **dict.fromkeys(("sources_changed", "entities_changed", "fields_changed"), 200),
        **dict.fromkeys(("entities_added", "entities_removed", "needs_review"), 0),
        "hidden_by_correction": 1,
        "by_field": {"transaction.date": 200},
    }

    ok(owner.post(f"{path}/promote"))
    assert finished(owner, path)["promotion"] == "promoted"
    assert dates(owner) == ["01-01"] + ["03-04"] * 199
    assert owner.usage()["interpretation_count_month"] == 400


def test_a_job_that_is_no_shadow_takes_effect_and_can_be_rolled_back_and_forward(owner, monkeypatch):
    statements(owner, 2)
    path = start(owner)
    assert (counts(finished(owner, path)), dates(owner)) == ({"completed": 2, "promoted": 2}, ["03-04"] * 2)
    assert (ok(owner.post(f"{path}/rollback"))["promotion"], dates(owner)) == ("rolled_back", ["04-03"] * 2)

    monkeypatch.setattr(advancing, "TURN_SECONDS", -1)
    assert (ok(owner.post(f"{path}/promote"))["promotion"], dates(owner)) == ("promoting", ["03-04", "04-03"])
    assert (finished(owner, path)["promotion"], dates(owner)) == ("promoted", ["03-04"] * 2)


def test_promoting_all_leaves_alone_what_was_decided_otherwise_meanwhile(owner):
    reread, _, _ = statements(owner, 3)
    path = start(owner, shadow=True)
    assert refusal(owner.post(f"{path}/promote")) == (409, "INTERPRETATION_IN_PROGRESS")
    work()
    owner.reinterpret(reread)
    owner.act_on(owner.every(f"{path}/items", changed="true")[1], "archive")

    assert counts(ok(owner.post(f"{path}/promote"))) == {"completed": 3, "promoted": 1, "overtaken": 2}
    assert dates(owner) == ["04-03", "04-03", "03-04"]


def test_a_job_pauses_at_the_quota_and_goes_on_when_there_is_more(owner, time_passes):
    statements(owner, 3)
    owner.limit(interpretation_limit=4)
    path = start(owner, shadow=True)
    job = finished(owner, path)
    assert (job["status"], job["pause_reason"]["code"]) == ("paused", "INTERPRETATION_QUOTA_EXCEEDED")
    assert counts(job) == {"completed": 1, "waiting": 2}

    owner.limit(interpretation_limit=6)
    time_passes()
    job = finished(owner, path)
    assert (job["status"], job["pause_reason"], counts(job)) == ("completed", None, {"completed": 3})


def test_a_job_pauses_while_the_models_account_is_empty_and_pays_for_nothing_twice(owner, model, time_passes):
    owner.store(minutes(2), "a.txt")
    model.answer, model.faults = tasks_in, [None, "exhausted"]
    path = start(owner, config={"model": MODEL})
    assert finished(owner, path)["pause_reason"]["code"] == "MODEL_ACCOUNT_EXHAUSTED"

    time_passes()
    job = finished(owner, path)
    assert (job["status"], job["token_usage"], len(model.requests)) == ("completed", owner.usage()["token_usage"], 3)


def test_a_job_outlasts_a_lost_worker_and_a_broker_that_lost_its_messages(owner, superuser, time_passes):
    statements(owner, 2)
    path = start(owner)
    broker.client().flushall()
    wake_for_waiting_runs()
    assert [broker.queue_length(lane) for lane in (Lane.INTERACTIVE, Lane.BULK)] == [0, 1]

    advance_due_job()
    claim_next_run(Lane.BULK)
    superuser.execute("UPDATE interpretation_runs SET heartbeat_at = '2000-01-01'")
    fail_stale_runs()
    time_passes()
    assert counts(finished(owner, path)) == {"completed": 2, "promoted": 2}
    assert owner.usage()["interpretation_count_month"] == 4


def test_workers_at_once_read_each_source_once_and_no_more_than_the_window_are_started(owner, settings):
    settings.JOB_WINDOW = 2
    statements(owner, 5)
    path = start(owner, shadow=True)
    at_once(4, lambda _: advance_due_job())
    assert (counts(owner.read(path)), owner.usage()["interpretation_count_month"]) == ({"running": 2, "waiting": 3}, 7)


def test_cancelling_keeps_what_is_done_and_charges_for_nothing_else(owner, settings):
    settings.JOB_WINDOW = 2
    statements(owner, 4)
    path = start(owner, shadow=True)
    work_once(Lane.BULK)

    assert ok(owner.post(f"{path}/cancel"))["status"] == "cancelled"
    assert counts(finished(owner, path)) == {"completed": 1, "cancelled": 3}
    assert owner.usage()["interpretation_count_month"] == 5
    ok(owner.post(f"{path}/promote"))
    assert dates(owner) == ["03-04"] + ["04-03"] * 3


def test_a_busy_source_is_waited_for_an_archived_one_skipped_and_a_damaged_one_counted(owner, time_passes):
    busy, archived = statements(owner, 2)
    owner.store(b"%PDF-1.7 cut short", "a.pdf")
    path = start(owner)
    ok(owner.post(f"/v1/sources/{busy}/reinterpret"))
    ok(owner.delete(f"/v1/sources/{archived}"))
    advance_due_job()
    assert counts(owner.read(path)) == {"waiting": 1, "skipped": 1, "running": 1}

    assert counts(finished(owner, path)) == {"completed": 1, "promoted": 1, "skipped": 1, "failed": 1}
    assert [each["error_code"] for each in owner.every(f"{path}/items", status="failed")] == ["DAMAGED_FILE"]


def test_an_outage_during_the_wait_does_not_hide_that_the_job_was_started(owner, monkeypatch):
    def unreachable(**_):
        raise OperationalError

    owner.store(b"text")
    monkeypatch.setattr("interpretation.jobs.waiting.get_job", unreachable)
    assert [ok(owner.post(f"{JOBS}?wait=5", json={"filter": {}}))] == owner.every(JOBS)


def test_each_filter_takes_its_sources(owner, outsider, model, superuser):
    model.answer = tasks_in
    sources = {
        "bill": owner.ingest(BILL, "a.txt", interpretation_config=BY_RULES)["source_id"],
        "minutes": owner.ingest(minutes(1), "b.txt")["source_id"],
        "doubtful": owner.ingest(STATEMENT.format(1), "c.csv")["source_id"],
        "damaged": owner.ingest(b"%PDF-1.7 cut short", "d.pdf")["source_id"],
        "unread": owner.store(CONTACTS_CSV, "e.csv"),
    }
    ok(owner.delete(f"/v1/sources/{owner.store(b'archived')}"))
    superuser.execute("UPDATE sources SET created_at = '2020-06-01T00:00Z' WHERE id = %s", [sources["bill"]])
    version = owner.every(f"/v1/sources/{sources['minutes']}/runs")[0]["interpretation_config"]["model_version"]
    cases = [
        ({}, "bill minutes doubtful damaged unread"),
        ({"entity_type": "invoice"}, "bill"),
        ({"mime_type": "application/pdf"}, "damaged"),
        ({"created_after": "2020-06-01", "created_before": "2020-06-01T00:00:01Z"}, "bill"),
        ({"extractor_type": "rule_based", "needs_review": False}, "bill"),
        ({"model": MODEL, "model_version": version}, "minutes"),
        ({"extractor_version": "0.1"}, ""),
        ({"failed": True}, "damaged"),
        ({"failed": False, "unread": True}, "unread"),
        ({"needs_review": True, "entity_type": "transaction"}, "doubtful"),
        ({"source_ids": [sources["unread"], outsider.store(b"theirs")]}, "unread"),
    ]
    for given, names in cases:
        taken = [each["source_id"] for each in owner.every(f"{start(owner, given)}/items")]
        assert taken == [sources[name] for name in names.split()], given


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"filter": {"type": "invoice"}},
        {"filter": {"entity_type": "dragon"}},
        {"filter": {"failed": "yes"}},
        {"filter": {"created_after": "last week"}},
        {"filter": {"source_ids": ["1"]}},
        {"filter": {"model": "\x00"}},
        {"filter": {}, "interpretation_config": {"extractor_type": "llm"}},
    ],
)
def test_a_job_that_is_asked_for_wrongly_is_refused_whole(owner, body):
    assert refusal(owner.post(JOBS, json=body)) == (400, "INVALID_REQUEST")
    assert owner.every(JOBS) == []
