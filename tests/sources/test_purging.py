"""Purging, what forbids it, what interrupts it, and what undoes it."""

import io
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

import pytest

from interpretation import purging
from interpretation.late_storing import store_queued_upload
from interpretation.purging import finish_purges
from interpretation.reconciling import reconcile_usage
from sources import artifacts, purge_queue
from sources.queries import get_source
from sources.retention import keeping
from sources.storage import store
from tests.support.api import at_once, ok, refusal, work
from tests.support.routes.packages import REASON, let_expire, open_package, sealed_package
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import eventually

RETAINED, PURGED = (409, "RETENTION_ACTIVE"), (410, "PURGED")


def purge(owner, source_id):
    return owner.post(f"/v1/sources/{source_id}/purge")


def archived(owner, source_id):
    return ok(owner.delete(f"/v1/sources/{source_id}"))["source_id"]


def stored(owner):
    folders = (f"{kind}/{owner.actor.user_id}" for kind in ("sources", "artifacts"))
    return [key for folder in folders for key in store().keys_under(folder, 1000)]


def hold(owner, package_id, **more):
    return owner.post(f"/v1/packages/{package_id}/retention/holds", json=REASON | more)


@pytest.fixture
def sweep(superuser):
    """Let every wait pass, and sweep."""

    def later():
        superuser.execute("UPDATE purge_queue SET due_at = now(), unsure_until = NULL")
        finish_purges()

    return later


@pytest.fixture
def steps(superuser):
    query = "SELECT split_part(event_type, '.', 3) FROM events WHERE event_type ~ 'purge|revived' ORDER BY sequence"
    return lambda: [name for (name,) in superuser.execute(query)]


@pytest.fixture
def meet(superuser, monkeypatch):
    """Stop `first` before it calls `module.name`, and let `second` go until it ends or waits for a lock."""

    def race(module, name, first, second):
        there, go, real = threading.Event(), threading.Event(), getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: (there.set(), go.wait(60), real(*given))[2])
        with ThreadPoolExecutor() as threads:
            one = threads.submit(at_once, 1, lambda _: first())
            assert there.wait(60)
            two = threads.submit(at_once, 1, lambda _: second())
            eventually(lambda: two.done() or superuser.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
            go.set()
            return one.result()[0], two.result()[0]

    return race


@pytest.mark.parametrize("backend", ["database", "s3"])
def test_a_purge_removes_bytes_text_and_charge_and_the_same_bytes_undo_it(owner, backend, request, steps, monkeypatch):
    request.getfixturevalue(backend)
    monkeypatch.setattr(purge_queue, "KEYS_PER_TRANSACTION", 1)
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    source_id, entity_id = run["source_id"], run["entities"][0]["entity_id"]
    first, again = (ok(purge(owner, archived(owner, source_id))) for _ in range(2))

    assert (first, first["bytes_removed"], stored(owner)) == (again, True, [])
    assert (owner.usage()["total_bytes"], owner.usage()["total_sources"]) == (0, 0)
    assert reconcile_usage(actor=owner.actor) == {}
    for method, action in (("get", "content"), ("get", "text"), ("post", "restore"), ("post", "reinterpret")):
        assert refusal(owner.request(method, f"/v1/sources/{source_id}/{action}")) == PURGED, action
    assert refusal(owner.post(f"/v1/packages/{open_package(owner)}/files", json={"source_id": source_id})) == PURGED
    assert len(owner.every(f"/v1/entities/{entity_id}/observations")) == 1

    replies = at_once(3, lambda _: owner.upload(CONTACTS_CSV))
    assert sorted(each.status_code for each in replies) == [200, 200, 201]
    assert {(each.json()["source_id"], each.json()["purged_at"]) for each in replies} == {(source_id, None)}
    work()
    assert [each["current"] for each in owner.every(f"/v1/sources/{source_id}/runs")] == [True, False]
    assert owner.download(source_id) == owner.get(f"/v1/sources/{source_id}/text").content == CONTACTS_CSV
    assert (owner.fields(entity_id)["name"], owner.usage()["total_bytes"]) == ("Front Desk", len(CONTACTS_CSV))
    assert (reconcile_usage(actor=owner.actor), files_in("spool")) == ({}, [])
    assert steps() == ["purge_started", "purged", "revived"]


def test_a_purged_source_is_not_found_by_search(owner):
    source_id = owner.ingest(b"The zeppelin left at noon.")["source_id"]
    assert owner.every("/v1/search", q="zeppelin")
    let_expire(owner, sealed_package(owner, source_id))
    ok(purge(owner, source_id))
    assert owner.every("/v1/search", q="zeppelin") == []
    owner.ingest(b"The zeppelin left at noon.")
    assert source_id in [each.get("source_id") for each in owner.every("/v1/search", q="zeppelin")]


def test_only_an_archived_or_expired_source_that_no_live_package_has_is_purged(owner, outsider):
    source_id, theirs = owner.store(b"one"), outsider.store(b"one")
    assert refusal(purge(owner, source_id)) == RETAINED
    unsealed, sealed = open_package(owner, source_id), sealed_package(owner, source_id)
    assert refusal(purge(owner, archived(owner, source_id))) == RETAINED
    ok(owner.post(f"/v1/sources/{source_id}/restore"))
    let_expire(owner, sealed)
    assert purge(owner, source_id).json()["package_id"] == unsealed
    ok(owner.delete(f"/v1/packages/{unsealed}"))
    hold_id = ok(hold(owner, sealed))["hold_id"]
    assert refusal(purge(owner, source_id)) == RETAINED
    ok(owner.post(f"/v1/packages/{sealed}/retention/holds/{hold_id}/release", json=REASON))
    assert refusal(purge(owner, source_id)) == RETAINED, "it must be marked first"
    let_expire(owner, sealed)

    assert ok(purge(owner, source_id))["archived_at"]
    assert refusal(owner.get(f"/v1/packages/{sealed}/archive")) == PURGED
    assert owner.read(f"/v1/packages/{sealed}/manifest.json")["files"][0]["source_id"] == source_id
    assert outsider.download(theirs) == b"one"


@pytest.mark.parametrize(("locked", "hold_status"), [(False, 201), (True, 410)])
def test_only_the_lock_keeps_a_hold_from_being_granted_on_what_is_being_purged(
    owner, meet, monkeypatch, locked, hold_status
):
    source_id = owner.store(b"one")
    package_id = let_expire(owner, sealed_package(owner, source_id))
    if not locked:
        monkeypatch.setattr(purging, "freeze_retention", lambda _: None)
    purged, held = meet(purging, "free_source", lambda: purge(owner, source_id), lambda: hold(owner, package_id))
    assert (purged.status_code, stored(owner), held.status_code) == (200, [], hold_status)


def test_a_hold_that_is_about_to_commit_stops_a_purge(owner, meet):
    source_id = owner.store(b"one")
    package_id = let_expire(owner, sealed_package(owner, source_id))
    held, purged = meet(keeping, "digest_of", lambda: hold(owner, package_id), lambda: purge(owner, source_id))
    assert (held.status_code, refusal(purged), owner.download(source_id)) == (201, RETAINED, b"one")


def test_what_is_left_of_a_package_can_be_held_on_request(owner):
    gone, left = owner.store(b"one"), owner.store(b"two")
    package_id = let_expire(owner, sealed_package(owner, gone, left))
    ok(purge(owner, gone))
    assert refusal(hold(owner, package_id)) == PURGED
    ok(hold(owner, package_id, accept_purged=True))
    assert refusal(purge(owner, left)) == RETAINED


def test_an_expired_package_is_purged_in_batches_except_for_what_another_keeps(owner, settings):
    settings.MAX_BATCH_FILES = 2
    shared, *others = [owner.store(bytes([n])) for n in range(4)]
    live, expired = sealed_package(owner, shared), let_expire(owner, sealed_package(owner, shared, *others))
    assert refusal(owner.post(f"/v1/packages/{live}/purge")) == RETAINED
    replies = [ok(owner.post(f"/v1/packages/{expired}/purge")) for _ in range(2)]
    assert [(each["purged"], each["kept"], each["remaining"]) for each in replies] == [(2, 1, 1), (1, 1, 0)]
    finish_purges()
    assert (len(stored(owner)), owner.download(shared)) == (1, b"\0")


def test_a_source_that_is_being_read_or_sent_is_not_purged_but_a_failed_upload_is(owner, outage, superuser):
    being_read = archived(owner, ok(owner.upload(b"one"))["source_id"])
    assert refusal(purge(owner, being_read)) == (409, "INTERPRETATION_IN_PROGRESS")
    with outage():
        source_id = archived(owner, owner.store(b"two"))
        assert refusal(purge(owner, source_id)) == (409, "STORAGE_PENDING")
        superuser.execute("UPDATE upload_queue SET next_retry_at = now(), max_retries = 1")
        store_queued_upload(owner.actor.user_id, UUID(source_id))
        ok(purge(owner, source_id))
    assert (files_in("spool"), owner.usage()["total_sources"]) == ([], 1)


def test_a_purge_that_the_store_interrupts_is_finished_by_the_sweep(owner, outage, sweep, steps):
    source_id = archived(owner, owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"])
    with outage():
        assert ok(purge(owner, source_id))["bytes_removed"] is False
        sweep()
        assert refusal(owner.get(f"/v1/sources/{source_id}/content")) == PURGED
    assert stored(owner)
    assert steps() == ["purge_started"]
    sweep()
    assert (stored(owner), steps()) == ([], ["purge_started", "purged"])


@pytest.mark.parametrize("uploaded_again", [False, True])
def test_a_purge_whose_process_died_is_finished_unless_the_bytes_came_back(owner, monkeypatch, sweep, uploaded_again):
    source_id = archived(owner, owner.store(b"one"))
    with monkeypatch.context() as patched:
        patched.setattr(purge_queue, "empty_store", lambda *_: 1 / 0)
        assert purge(owner, source_id).status_code == 500
    if uploaded_again:
        owner.store(b"one")
    sweep()
    assert len(stored(owner)) == owner.usage()["total_sources"] == uploaded_again


def test_an_upload_that_meets_the_deletion_keeps_its_bytes(owner, meet, sweep):
    source_id = archived(owner, owner.store(b"one"))
    meet(purge_queue, "_delete_objects", lambda: ok(purge(owner, source_id)), lambda: owner.store(b"one"))
    sweep()
    assert owner.download(source_id) == b"one"


def test_bytes_that_came_back_outlive_a_deletion_that_reaches_the_store_late(owner, outage, superuser):
    source_id = archived(owner, owner.store(b"one"))
    with outage():
        ok(purge(owner, source_id))
    assert ok(owner.upload(b"one", interpret="false"))["storage_status"] == "uploaded"
    store().delete(get_source(actor=owner.actor, source_id=source_id).storage_url)
    assert owner.download(source_id) == b"one"
    superuser.execute("UPDATE upload_queue SET next_retry_at = now(), unsure_until = now()")
    store_queued_upload(owner.actor.user_id, UUID(source_id))
    assert (len(stored(owner)), files_in("spool")) == (1, [])


def test_what_an_abandoned_worker_writes_after_the_purge_is_removed_too(owner, sweep, steps, superuser):
    source_id = archived(owner, owner.store(b"one"))
    ok(purge(owner, source_id))
    artifacts.put_bytes(f"artifacts/{owner.actor.user_id}/{source_id}", b"late text")
    sweep()
    assert (stored(owner), steps()) == ([], ["purge_started", "purged"])
    assert superuser.execute("SELECT count(*) FROM purge_queue").fetchone() == (0,)


def test_reading_a_source_that_came_back_does_not_take_its_purged_artifacts_for_lost(owner, caplog):
    source_id = archived(owner, owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"])
    ok(purge(owner, source_id))
    assert owner.ingest(CONTACTS_CSV, "contacts.csv")["status"] == "completed"
    assert [each.message for each in caplog.records if each.levelname == "ERROR"] == []


def test_what_a_purge_took_is_gone_and_no_fault_until_a_run_makes_it_again(owner):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    source, at = f"/v1/sources/{run['source_id']}", f"/v1/runs/{run['run_id']}"
    outputs = [f"{source}/text", f"{at}/text", owner.every(f"{at}/artifacts")[0]["path"]]
    ok(purge(owner, archived(owner, run["source_id"])))
    assert refusal(owner.get(f"{source}/content", headers={"If-None-Match": "*"})) == PURGED
    assert owner.head(f"{source}/content").status_code == 410

    owner.store(CONTACTS_CSV)
    assert [refusal(owner.get(path)) for path in outputs] == [PURGED] * 3
    owner.act_on(run, "archive")
    assert refusal(owner.post(f"{at}/promote")) == PURGED

    owner.reinterpret(run["source_id"])
    assert owner.act_on(run, "promote")["current"]
    assert [owner.get(path).content for path in outputs] == [CONTACTS_CSV] * 3


def test_bringing_a_source_back_needs_room(owner):
    source_id = archived(owner, owner.store(b"one"))
    ok(purge(owner, source_id))
    owner.limit(storage_limit=2)
    assert refusal(owner.upload(b"one")) == (429, "STORAGE_QUOTA_EXCEEDED")
    assert owner.read(f"/v1/sources/{source_id}")["purged_at"]
    assert stored(owner) == []


def test_a_file_inside_another_is_purged_alone_and_comes_back_only_with_an_upload(owner):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("contacts.csv", CONTACTS_CSV)
    parent = owner.ingest(packed.getvalue(), "all.zip")["source_id"]
    (child,) = [each["source_id"] for each in owner.every("/v1/sources", parent_source_id=parent)]
    ok(purge(owner, archived(owner, child)))
    assert owner.reinterpret(parent)["status"] == "completed"
    assert not any(child in key for key in stored(owner))
    assert refusal(owner.get(f"/v1/sources/{child}/content")) == PURGED

    ok(purge(owner, archived(owner, parent)))
    owner.ingest(packed.getvalue(), "all.zip")
    assert owner.get(f"/v1/sources/{child}/text").content == CONTACTS_CSV
    ok(purge(owner, archived(owner, parent)))
    assert owner.download(child) == CONTACTS_CSV
