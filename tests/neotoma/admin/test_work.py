"""The upload queue, failed runs, the queue's depth and the workers."""

import pytest

from interpretation.late_storing import store_queued_upload
from interpretation.retrying import retry_run
from neotoma.auditing.verifying import verify_tenant
from neotoma.operations.presence import note_sweep
from sources.upload_queue import due_uploads
from tenants.errors import Code, NeotomaError
from tests.support.admin import done_by, failed_run, running_run, told
from tests.support.api import ok, work
from tests.support.dashboard import words
from tests.support.installation import NEOTOMA
from tests.support.servers import Process, eventually

UPLOADS, RUNS = "/admin/uploads/", "/admin/runs/"


def test_a_failed_upload_is_retried_and_stored(admin, operator, owner, queue_upload, superuser):
    failed = queue_upload(owner, b"first")
    superuser.execute("UPDATE upload_queue SET next_retry_at = NULL; UPDATE sources SET storage_status = 'failed'")
    pending = queue_upload(owner, b"second")
    assert [failed in row for row in admin.rows(UPLOADS, status="failed")] == [True]
    assert [pending in row for row in admin.rows(UPLOADS, q=pending)] == [True]

    assert told(admin.act(UPLOADS, "Retry now")) == "Retrying 2 uploads."
    assert done_by(operator, owner).count("source.storage_retried") == 2
    for due in due_uploads(10):
        store_queued_upload(*due)
    assert owner.read(f"/v1/sources/{failed}")["storage_status"] == "uploaded"
    assert verify_tenant(owner.actor.user_id).problems == []
    assert "The store has every file." in admin.text(UPLOADS)


def test_a_failed_run_is_retried_and_one_refusal_holds_up_no_other(admin, operator, owner, outsider):
    run, unaffordable = failed_run(owner), failed_run(outsider)
    outsider.limit(interpretation_limit=0)
    assert [str(run.source_id) in row for row in admin.rows(RUNS, q=run.trace_id)] == [True]

    assert told(admin.act(RUNS, "Retry")).startswith("Queued 1 run again. Skipped 1 run. All 0 interpretations")
    work()
    assert (owner.read(f"/v1/runs/{run.id}")["status"], done_by(operator, owner)) == ("completed", ["run.resumed"])
    assert [str(unaffordable.source_id) in row for row in admin.rows(RUNS)] == [True]


def test_a_retry_never_undoes_what_the_tenant_decided(admin, owner):
    replaced, archived, shadowed = (failed_run(owner) for _ in range(3))
    cancelled = failed_run(owner, Code.CANCELLED)
    stale = admin.page(RUNS)
    owner.reinterpret(replaced.source_id)
    owner.reinterpret(shadowed.source_id, shadow=True)
    ok(owner.post(f"/v1/runs/{archived.id}/archive"))

    assert [str(shadowed.source_id) in row for row in admin.rows(RUNS)] == [True]
    page = admin.submit(RUNS, "Retry", stale, _selected_action=[str(run.id) for run in (replaced, archived, cancelled)])
    assert told(page) == "What you selected is no longer in this list."
    with pytest.raises(NeotomaError, match="left alone"):
        retry_run(actor=owner.actor, run_id=replaced.id)


def test_runs_are_filtered_by_whose_fault_it_was(admin, owner):
    failed_run(owner, Code.TIMEOUT)
    failed_run(owner, Code.PASSWORD_REQUIRED)
    assert ["TIMEOUT" in row for row in admin.rows(RUNS, fault="system")] == [True]
    assert admin.rows(RUNS, fault="file") == admin.rows(RUNS, code="PASSWORD_REQUIRED") != []


def test_the_overview_counts_the_work(admin, owner, superuser):
    failed_run(owner)
    running_run(owner)
    for number in range(3):
        ok(owner.upload(b"waiting %d" % number))
    owner.limit(interpretation_limit=4)
    superuser.execute(
        "UPDATE interpretation_runs SET created_at = now() - interval '3.5 hours', "
        "heartbeat_at = now() - interval '8.1 minutes'"
    )

    page = admin.page("/admin/")
    assert page.xpath("//*[contains(@class, 'tile')]/strong/text()") == ["2", "1", "0", "1"]
    assert page.xpath("//*[@id='queue']//td/text()") == ["Interactive", "3", "3 hours", "Bulk", "0", "—"]
    assert words(page.xpath("//*[@id='running']//*[@class='badge warning']")[0]) == "8 minutes ago"


def test_health_tells_whether_a_worker_and_the_scheduler_are_there(admin):
    absent = admin.text("/admin/health/")
    assert all(part in absent for part in ("Broker Up", "Store Up", "Scheduler Silent", "No worker answers"))
    with Process([NEOTOMA, "worker", "--processes", "1"]):
        eventually(lambda: "2 processes, 0 tasks" in admin.text("/admin/health/"))
    note_sweep()
    assert "Scheduler Sweeping" in admin.text("/admin/health/")
