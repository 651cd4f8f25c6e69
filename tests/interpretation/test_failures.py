"""Runs that go wrong: each ends, changes no snapshot, and is refunded if the fault was ours."""

import os
import signal
import threading
from pathlib import Path

import psutil
import pytest
from django.conf import settings

from interpretation import executing
from interpretation.executing import execute_run
from interpretation.models import Lane
from interpretation.queue import claim_next_run
from interpretation.sandbox.client import Sandbox
from interpretation.steps import reading
from interpretation.sweeps import fail_stale_runs
from tests.support.api import at_once, ok
from tests.support.pages import as_pdf
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF, files_in
from tests.support.servers import eventually

MANY_ROWS = "shelf,part\n" + "".join(f"{number},part {number}\n" for number in range(3_000))


def ending(run):
    return run["status"], run["error_code"]


def runs_used(tenant):
    return tenant.usage()["interpretation_count_month"]


@pytest.fixture
def claimed(owner):
    """A second run of a source that has facts, just taken by a worker."""
    first = owner.ingest(CONTACTS_CSV, "contacts.csv")
    ok(owner.post(f"/v1/sources/{first['source_id']}/reinterpret"))
    return claim_next_run(Lane.INTERACTIVE)


@pytest.mark.parametrize(
    ("content", "code", "reason"),
    [
        (INVOICE_PDF[:200], "DAMAGED_FILE", "damaged"),
        (as_pdf("Hello", encrypt="secret"), "PASSWORD_REQUIRED", "password"),
    ],
    ids=["cut short", "locked"],
)
def test_a_file_that_cannot_be_opened_fails_its_run_keeps_its_source_and_is_charged(owner, content, code, reason):
    run = owner.ingest(content, "invoice.pdf")
    assert (*ending(run), run["current"], runs_used(owner)) == ("failed", code, False, 1)
    assert reason in run["error_message"]
    assert owner.download(run["source_id"]) == content
    assert files_in("spool") == []


@pytest.mark.parametrize("limit", ["MAX_INTERPRET_BYTES", "rows"])
def test_a_file_past_a_limit_fails_whole_and_the_earlier_facts_stay(owner, settings, limit):
    source_id = owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"]
    before = owner.entities()
    if limit == "rows":
        settings.READER_LIMITS = settings.READER_LIMITS | {"rows": 1}
    else:
        settings.MAX_INTERPRET_BYTES = len(CONTACTS_CSV) - 1

    run = owner.reinterpret(source_id)
    assert ending(run) == ("failed", "LIMIT_EXCEEDED")
    assert ("NEOTOMA_MAX_ROWS" if limit == "rows" else "NEOTOMA_MAX_INTERPRET_BYTES") in run["error_message"]
    assert owner.entities() == before


@pytest.mark.parametrize("damage", ["missing", "altered"])
def test_stored_bytes_that_do_not_resolve_stop_the_run_and_the_log_names_the_pointer(owner, caplog, damage):
    source = ok(owner.upload(CONTACTS_CSV, "contacts.csv"))
    (stored,) = files_in("objects")
    stored.unlink() if damage == "missing" else stored.write_bytes(CONTACTS_CSV.upper())

    run = owner.finish(source["interpretation"])

    assert (*ending(run), runs_used(owner)) == ("failed", "SYSTEM_ERROR", 0)
    key = f"sources/{owner.actor.user_id}/{source['content_hash']}"
    assert f"type=source id={source['source_id']} path={key} hash={source['content_hash']}" in caplog.text
    assert key not in run["error_message"]


def test_a_fault_halfway_through_the_facts_leaves_none_of_them(owner, superuser):
    superuser.execute("ALTER TABLE observations ADD CONSTRAINT test_fault CHECK (position < 2500)")
    try:
        run = owner.ingest(MANY_ROWS, "parts.csv")
    finally:
        superuser.execute("ALTER TABLE observations DROP CONSTRAINT test_fault")

    assert (*ending(run), runs_used(owner)) == ("failed", "SYSTEM_ERROR", 0)
    assert superuser.execute(
        "SELECT (SELECT count(*) FROM entities), (SELECT count(*) FROM observations)"
    ).fetchone() == (0, 0)


def signal_the_sandbox_mid_job(monkeypatch, number):
    """Its job is a pipe that nobody writes to, so it cannot finish before the signal comes."""
    submit = Sandbox._submit

    def submit_and_signal(sandbox, job):
        os.mkfifo(pipe := Path(job["folder"], "pipe"))
        process = submit(sandbox, job | {"path": str(pipe)})
        os.kill(process.pid, number)
        return process

    monkeypatch.setattr(Sandbox, "_submit", submit_and_signal)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGSEGV, "DAMAGED_FILE"), (signal.SIGKILL, "WORKER_LOST")])
def test_a_parser_that_dies_takes_only_its_own_run(owner, monkeypatch, number, code):
    with monkeypatch.context() as patch:
        signal_the_sandbox_mid_job(patch, number)
        assert ending(owner.ingest(b"text")) == ("failed", code)
    assert owner.ingest(CONTACTS_CSV, "contacts.csv")["entity_count"] == 2


def test_a_parser_that_hangs_is_stopped_at_the_runs_timeout(owner, settings, monkeypatch):
    settings.RUN_TIMEOUT = 0.3
    signal_the_sandbox_mid_job(monkeypatch, signal.SIGSTOP)
    assert (*ending(owner.ingest(b"text")), runs_used(owner)) == ("failed", "TIMEOUT", 0)


def test_a_file_that_needs_too_much_memory_fails_with_the_limits_name(owner, settings):
    settings.RUN_MEMORY_BYTES = 120 * 1024**2
    cards = (
        b"BEGIN:VCARD\r\nVERSION:3.0\r\nFN:Front Desk\r\nNOTE:"
        + "🦊".encode()
        + b"x" * 40_000_000
        + b"\r\nEND:VCARD\r\n"
    )
    run = owner.ingest(cards, "cards.vcf")
    assert ending(run) == ("failed", "LIMIT_EXCEEDED")
    assert "NEOTOMA_RUN_MEMORY_BYTES" in run["error_message"]


def test_the_sandbox_gets_no_secrets(owner, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "secret")
    sandbox = reading.sandbox(settings.RUN_MEMORY_BYTES)
    sandbox.stop()
    owner.ingest(b"text")
    assert not [name for name in psutil.Process(sandbox._process.pid).environ() if name.startswith(("AWS", "NEOTOMA"))]


@pytest.mark.parametrize(
    ("change", "code"),
    [("heartbeat_at = now() - interval '601 s'", "WORKER_LOST"), ("timeout_at = now() - interval '1 s'", "TIMEOUT")],
)
def test_a_stale_run_is_failed_and_refunded_once_and_its_worker_cannot_commit_later(
    owner, claimed, superuser, change, code
):
    before = owner.entities()
    fail_stale_runs()
    assert owner.read(f"/v1/runs/{claimed.id}")["status"] == "running"

    superuser.execute(f"UPDATE interpretation_runs SET {change} WHERE status = 'running'")
    at_once(3, lambda _: fail_stale_runs())
    execute_run(claimed)

    assert (*ending(owner.read(f"/v1/runs/{claimed.id}")), runs_used(owner)) == ("failed", code, 1)
    assert (owner.entities(), owner.every(f"/v1/runs/{claimed.id}/observations")) == (before, [])
    assert owner.reinterpret(claimed.source_id)["status"] == "completed"


def test_a_dead_worker_on_this_machine_is_noticed_without_waiting_and_one_elsewhere_is_not(owner, claimed, superuser):
    gone = psutil.Popen(["true"])
    gone.wait()
    for worker, status in (
        (f"elsewhere/1/{gone.pid}", "running"),
        (f"{claimed.worker.rpartition('/')[0]}/{gone.pid}", "failed"),
    ):
        superuser.execute("UPDATE interpretation_runs SET worker = %s", [worker])
        fail_stale_runs()
        assert owner.read(f"/v1/runs/{claimed.id}")["status"] == status


@pytest.mark.parametrize("step", ["reading", "committing"])
def test_the_heart_beats_through_one_long_step(owner, claimed, settings, superuser, monkeypatch, step):
    settings.HEARTBEAT_TIMEOUT = 0.2
    go_on, read_source = threading.Event(), executing.read_source

    def watch():
        beats = set()
        eventually(lambda: beats.add(owner.read(f"/v1/runs/{claimed.id}")["heartbeat_at"]) or len(beats) > 3)
        go_on.set()
        superuser.execute("ROLLBACK")

    if step == "reading":
        monkeypatch.setattr(executing, "read_source", lambda *given: go_on.wait(60) and read_source(*given))
    superuser.execute("BEGIN" + ("; LOCK TABLE artifacts" if step == "committing" else ""))
    at_once(2, lambda number: watch() if number else execute_run(claimed))

    assert owner.read(f"/v1/runs/{claimed.id}")["status"] == "completed"
