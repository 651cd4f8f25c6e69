"""A store that fails or hangs loses nothing."""

import shutil
import tempfile
from uuid import UUID

import pytest

from interpretation.executing import work_once
from interpretation.late_storing import store_queued_upload
from interpretation.models import Lane
from sources import spool
from sources.orphans import clear_orphans
from sources.upload_queue import due_uploads, retry_now
from tests.support.api import at_once, ok, refusal, work
from tests.support.samples import CONTACTS_CSV, files_in


@pytest.fixture
def retry(superuser):
    """Let the wait for the next retry pass, and make it. Returns how long that wait was."""

    def make():
        (seconds,) = superuser.execute("SELECT extract(epoch FROM next_retry_at - now()) FROM upload_queue").fetchone()
        assert due_uploads(10) == []
        superuser.execute("UPDATE upload_queue SET next_retry_at = now()")
        store_queued_upload(*due_uploads(10)[0])
        return float(seconds)

    return make


def status(tenant, source):
    return tenant.read(f"/v1/sources/{source['source_id']}")["storage_status"]


def test_with_s3_working_an_upload_is_stored_and_read_at_once(owner, s3):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    assert (status(owner, run), run["entity_count"]) == ("uploaded", 2)
    assert owner.get(f"/v1/sources/{run['source_id']}/content", headers={"Range": "bytes=0-3"}).content == b"Name"
    assert owner.get(f"/v1/sources/{run['source_id']}/text").content == CONTACTS_CSV
    assert files_in("spool") == files_in("objects") == []
    assert owner.every("/v1/backends") == [{"backend_id": "s3", "healthy": True}]


def test_a_pending_upload_is_safe_and_is_read_as_asked_once_it_is_stored(owner, outage, retry):
    with outage():
        source = ok(owner.upload(CONTACTS_CSV, "contacts.csv", interpretation_config='{"locale": "de"}'))
        assert (source["storage_status"], source["interpretation"]) == ("pending", None)
        assert source["interpretation_error"]["code"] == "STORAGE_PENDING"
        assert [path.read_bytes() for path in files_in("spool")] == [CONTACTS_CSV]
        assert owner.download(source["source_id"]) == CONTACTS_CSV
        assert refusal(owner.post(f"/v1/sources/{source['source_id']}/reinterpret")) == (409, "STORAGE_PENDING")
        assert owner.every("/v1/backends") == [{"backend_id": "s3", "healthy": False}]

    retry()
    work()

    (run,) = owner.every(f"/v1/sources/{source['source_id']}/runs")
    assert (run["status"], run["interpretation_config"]["locale"]) == ("completed", "de")
    assert (status(owner, source), files_in("spool")) == ("uploaded", [])
    assert owner.download(source["source_id"]) == CONTACTS_CSV
    assert (owner.usage()["total_bytes"], owner.usage()["interpretation_count_month"]) == (len(CONTACTS_CSV), 1)


def test_a_pending_upload_needs_nothing_in_the_temporary_folder(owner, outage, retry, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with outage():
        source = ok(owner.upload(b"text"))
    shutil.rmtree(tmp_path)
    tmp_path.mkdir()

    retry()

    assert (status(owner, source), owner.download(source["source_id"])) == ("uploaded", b"text")


def test_a_pending_upload_that_asked_for_no_run_gets_none(owner, outage, retry):
    with outage():
        source_id = owner.store(b"text")
    retry()
    assert owner.every(f"/v1/sources/{source_id}/runs") == []


def test_a_store_that_hangs_does_not_hang_the_upload(owner, s3, settings, retry):
    settings.STORE_PATIENCE = 0.3
    with s3.frozen():
        source = ok(owner.upload(b"text"))
        batch = ok(owner.post("/v1/sources/batch", files=[("file", b"text"), ("file", b"text")]))
        assert owner.every("/v1/backends")[0]["healthy"] is False
        large = {"entity_type": "task", "properties": {"title": "x" * 70_000}}
        assert refusal(owner.post("/v1/entities", json=large)) == (503, "UNAVAILABLE")
    assert {each["storage_status"] for each in [source, *batch["results"]]} == {"pending"}
    retry()
    assert status(owner, source) == "uploaded"


@pytest.fixture
def failed(owner, outage, retry):
    """A source whose retries are spent, with the waits before each."""
    with outage():
        source = ok(owner.upload(CONTACTS_CSV, "contacts.csv"))
        return source | {"waits": [retry() for _ in range(5)]}


def test_retries_follow_the_schedule_and_then_the_source_fails_with_its_bytes_kept(owner, failed, superuser):
    assert [-(-wait // 30) * 30 for wait in failed["waits"]] == [30, 60, 120, 300, 600]
    assert superuser.execute("SELECT retry_count, next_retry_at FROM upload_queue").fetchall() == [(5, None)]
    assert status(owner, failed) == "failed"
    assert refusal(owner.post(f"/v1/sources/{failed['source_id']}/reinterpret")) == (409, "STORAGE_FAILED")
    assert owner.download(failed["source_id"]) == CONTACTS_CSV


def test_uploading_the_bytes_again_heals_a_failed_source_even_if_the_spool_lost_them(owner, failed):
    files_in("spool")[0].unlink()
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    assert (run["source_id"], run["status"], status(owner, failed)) == (failed["source_id"], "completed", "uploaded")
    assert (owner.usage()["total_bytes"], files_in("spool")) == (len(CONTACTS_CSV), [])


def test_an_operators_retry_heals_a_failed_source_once_however_many_workers_hear_of_it(owner, failed):
    assert retry_now(actor=owner.actor, source_id=UUID(failed["source_id"]))
    (due,) = due_uploads(10)
    at_once(4, lambda _: store_queued_upload(*due))
    assert status(owner, failed) == "uploaded"
    assert len(owner.every(f"/v1/sources/{failed['source_id']}/runs")) == 1


def test_a_local_folder_that_fails_queues_the_upload_too(owner, settings, retry):
    obstacle = settings.DATA_DIR / "objects"
    obstacle.touch()
    source = ok(owner.upload(b"text"))
    obstacle.unlink()
    assert source["storage_status"] == "pending"
    retry()
    assert (status(owner, source), len(files_in("objects")), files_in("spool")) == ("uploaded", 1, [])


def test_a_run_waits_out_a_store_that_is_down_and_is_charged_once(owner, outage, superuser):
    run = ok(owner.upload(CONTACTS_CSV, "contacts.csv"))["interpretation"]
    with outage():
        assert work_once(Lane.INTERACTIVE)
    assert owner.finish(run)["status"] == "pending"

    superuser.execute("UPDATE interpretation_runs SET not_before = now()")
    assert owner.finish(run)["status"] == "completed"
    assert owner.usage()["interpretation_count_month"] == 1


def test_the_sweep_clears_orphans_and_nothing_else(owner, outage, settings):
    with outage():
        pending = owner.store(b"pending")
    upload_id = ok(owner.post("/v1/uploads", json={"byte_size": 9}))["upload_id"]
    owner.patch(f"/v1/uploads/{upload_id}", content=b"half", headers={"Content-Range": "bytes 0-3/9"})
    dead = spool.folder("scratch") / "of-a-killed-process"
    dead.mkdir()
    for orphan in (
        dead / "received-1",
        dead.with_name("of-another"),
        spool.folder("pending") / f"{owner.actor.user_id}.{UUID(int=1)}",
        spool.folder("sessions") / "x.part",
    ):
        orphan.write_bytes(b"orphan")
    (spool.folder("pending") / f"{UUID(int=2)}.{UUID(int=3)}").write_bytes(b"another database's")

    clear_orphans()
    assert len(files_in("spool")) == 7, "a young file may belong to a transaction that is still open"

    settings.HEARTBEAT_TIMEOUT = settings.ORPHAN_AGE = -1
    with spool.scratch_folder() as busy, spool.scratch_file(owner.actor.user_id) as arriving:
        (busy / "file").write_bytes(b"in use")
        arriving.write_bytes(b"arriving")
        clear_orphans()
        assert {path.read_bytes() for path in files_in("spool")} == {
            b"pending",
            b"half",
            b"arriving",
            b"in use",
            b"",
            b"another database's",
        }
    assert owner.download(pending) == b"pending"
