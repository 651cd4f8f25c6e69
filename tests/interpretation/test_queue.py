"""Whose turn it is, lost and doubled messages, and waiting."""

import os
from uuid import UUID

from django.db import OperationalError, connection

from interpretation import tasks, waiting
from interpretation.executing import execute_run
from interpretation.models import Lane, Run
from interpretation.queue import claim_next_run, wake_for_waiting_runs
from interpretation.sweeps import take_back_runs
from sources.models import Source
from tenants import broker
from tenants.scope import tenant_transaction
from tests.support.api import at_once, ok, work
from tests.support.servers import eventually


def queue_runs(tenant, count):
    return [ok(tenant.upload(f"file {number}".encode()))["interpretation"]["run_id"] for number in range(count)]


def test_one_tenants_thousand_files_do_not_hold_up_anothers_one(owner, outsider):
    busy, other = owner, outsider
    with tenant_transaction(busy.actor):
        mine = {"user_id": busy.actor.user_id}
        sources = Source.objects.bulk_create(
            Source(content_hash=number, byte_size=1, storage_status="uploaded", **mine) for number in range(1000)
        )
        Run.objects.bulk_create(
            Run(source_id=each.id, lane="bulk", interpretation_config={}, **mine) for each in sources
        )
    claim_next_run(Lane.BULK)
    ok(other.post("/v1/sources/batch", files={"file": b"just one"}))

    assert [claim_next_run(Lane.BULK).user_id for _ in range(2)] == [other.actor.user_id, busy.actor.user_id]
    assert claim_next_run(Lane.INTERACTIVE) is None


def test_tenants_take_turns_and_each_ones_runs_keep_their_order(owner, outsider):
    first, second = queue_runs(owner, 3), queue_runs(outsider, 2)
    claimed = [str(claim_next_run(Lane.INTERACTIVE).id) for _ in range(5)]
    assert claimed == [first[0], second[0], first[1], second[1], first[2]]


def test_one_tenant_cannot_take_every_process_of_a_worker(owner, outsider):
    queue_runs(owner, 6)
    assert sum(map(bool, at_once(4, lambda _: claim_next_run(Lane.INTERACTIVE, share=2)))) == 2
    queue_runs(outsider, 1)
    assert claim_next_run(Lane.INTERACTIVE, share=2).user_id == outsider.actor.user_id


def test_the_runs_of_a_worker_that_was_stopped_on_purpose_go_back_into_the_queue(owner):
    (run_id,) = queue_runs(owner, 1)
    cut_off = claim_next_run(Lane.INTERACTIVE)
    take_back_runs(os.getppid())
    execute_run(cut_off)
    assert owner.read(f"/v1/runs/{run_id}")["status"] == "pending"
    assert (owner.finish({"run_id": run_id})["status"], owner.usage()["interpretation_count_month"]) == ("completed", 1)


def test_an_outage_during_the_wait_does_not_hide_that_the_upload_was_stored(owner, monkeypatch):
    def unreachable(**_):
        raise OperationalError

    monkeypatch.setattr(waiting, "get_run", unreachable)
    assert ok(owner.upload(b"text", wait=5))["interpretation"]["status"] == "pending"


def test_workers_racing_for_runs_each_get_a_different_one(owner):
    run_ids = queue_runs(owner, 5)
    claimed = at_once(8, lambda _: claim_next_run(Lane.INTERACTIVE))
    assert sorted(str(run.id) for run in claimed if run) == run_ids


def test_a_message_that_arrives_twice_does_the_work_once(owner):
    (run_id,) = queue_runs(owner, 1)
    tasks.work("interactive")
    tasks.work("interactive")
    assert len(owner.every(f"/v1/runs/{run_id}/observations")) == owner.usage()["interpretation_count_month"] == 1


def test_the_sweep_replaces_lost_messages_and_does_not_pile_them_up(owner):
    queue_runs(owner, 3)
    assert broker.queue_length("interactive") == 3
    broker.client().flushall()
    for _ in range(3):
        wake_for_waiting_runs()
    assert (broker.queue_length("interactive"), broker.queue_length("bulk")) == (3, 0)


def test_a_backlog_lives_on_a_few_messages(owner):
    ok(owner.post("/v1/sources/batch", files=[("file", ("note.txt", b"note %d" % number)) for number in range(12)]))
    assert broker.queue_length("bulk") == 8
    broker.client().flushall()
    tasks.work("bulk")
    assert broker.queue_length("bulk") == 2


def test_a_wait_that_runs_out_answers_with_the_run_as_it_is(owner):
    assert ok(owner.upload(b"text", wait=0.05))["interpretation"]["status"] == "pending"


def waiters():
    return sum(map(len, list(waiting._listener._waiters.values())))


def connections_in_use():
    stats = connection.pool.get_stats()
    return stats["pool_size"] - stats["pool_available"]


def test_waiters_hold_no_connection_and_are_woken_by_the_end_of_the_run(owner, monkeypatch):
    monkeypatch.setattr(waiting, "RECHECK_SECONDS", 1000)
    (run_id,) = queue_runs(owner, 1)
    run = claim_next_run(Lane.INTERACTIVE)
    connection.close()
    crowd, in_use_before = 3 * connection.pool.max_size, connections_in_use()

    def act(number):
        if number:
            return waiting.wait_for_run(actor=owner.actor, run_id=UUID(run_id), seconds=100).status
        eventually(lambda: waiters() == crowd)
        eventually(lambda: connections_in_use() <= in_use_before)
        execute_run(run)
        # Left to themselves they would sleep for longer than this waits.
        return eventually(lambda: waiters() == 0) and "completed"

    assert set(at_once(crowd + 1, act)) == {"completed"}


def test_when_too_many_wait_the_next_is_answered_at_once(owner, settings):
    settings.MAX_WAITERS = 0
    (run_id,) = queue_runs(owner, 1)
    assert owner.read(f"/v1/runs/{run_id}", wait=100)["status"] == "pending"
    work()
    assert owner.read(f"/v1/runs/{run_id}", wait=100)["status"] == "completed"
