"""In this process, "elsewhere" is the same cluster after it has lost every row and every file."""

import gzip
import hashlib
import json
import shutil
import subprocess
import sys
import threading

import pytest
from django.conf import settings
from django.db import IntegrityError

from interpretation.late_storing import store_queued_upload
from interpretation.models import Lane
from interpretation.queue import claim_next_run
from neotoma.recovery import backup
from neotoma.recovery.backup import back_up
from neotoma.recovery.folder import check_backup
from neotoma.recovery.progress import Progress
from neotoma.recovery.restore import restore
from neotoma.recovery.store_keys import stored_objects
from sources import artifacts
from sources.storage import store
from sources.storage.local import LocalStore
from sources.upload_queue import retry_now
from tenants.errors import NeotomaError
from tests.support.api import at_once, ok, work
from tests.support.installation import Installation
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import PROJECT

GUARDS = """SELECT relname, relforcerowsecurity, relacl::text,
                   ARRAY(SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = c.oid ORDER BY 1),
                   ARRAY(SELECT tgname::text || tgenabled::text FROM pg_trigger
                         WHERE tgrelid = c.oid AND NOT tgisinternal ORDER BY 1)
            FROM pg_class c WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace ORDER BY 1"""
READ_BACK = """
import json, sys
from neotoma.runtime import running
with running():
    from tests.support.api import Api
    api = Api(sys.argv[1])
    files = sorted(api.download(each["source_id"]).decode() for each in api.every("/v1/sources"))
    print(json.dumps([api.entities(), files, api.every("/v1/events", access=False), api.usage()]))
"""


class When(Progress):
    """Does something as a stage first begins."""

    def __init__(self, stage, act):
        self.acts = {stage: act}

    def stage(self, name, total=None, unit="bytes"):
        self.acts.pop(name, lambda: None)()


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "backup"


def tenant_tables(superuser):
    return [name for (name,) in superuser.execute("SELECT relname FROM pg_class WHERE relrowsecurity")]


def state(superuser):
    names = [*tenant_tables(superuser), "tiers"]
    rows = {name: superuser.execute(f"SELECT t::text FROM {name} t ORDER BY 1").fetchall() for name in names}
    content = {path: path.read_bytes() for name in ("objects", "spool") for path in files_in(name)}
    return rows, content, superuser.execute(GUARDS).fetchall()


def lose_everything(superuser, *, folders=("objects", "spool")):
    deletes = "".join(f"DELETE FROM {name};" for name in tenant_tables(superuser))
    superuser.execute(f"SET session_replication_role = replica; {deletes} RESET session_replication_role")
    for name in folders:
        shutil.rmtree(settings.DATA_DIR / name, ignore_errors=True)


def pending_upload(tenant, monkeypatch, content):
    with monkeypatch.context() as broken:
        broken.setattr(LocalStore, "takes_at_once", lambda *_: False)
        broken.setattr(LocalStore, "put_file", full_disk)
        source = ok(tenant.upload(content, interpret="false"))
    assert source["storage_status"] == "pending"
    return source["source_id"]


def store_now(tenant, source_id):
    retry_now(actor=tenant.actor, source_id=source_id)
    store_queued_upload(tenant.actor.user_id, source_id)


def full_disk(*arguments):
    raise OSError(28, "No space left on device")


def rewrite(folder, change):
    """As another version might have written it: changed, with checksums that fit."""
    manifest = json.loads((folder / "backup.json").read_text())
    change(manifest)
    paths = [path.relative_to(folder) for path in folder.glob("*/**/*") if path.is_file()]
    (folder / "backup.json").write_text(json.dumps(manifest | {"files": len(paths)}))
    lines = [
        f"{hashlib.sha256((folder / each).read_bytes()).hexdigest()}  {each}\n" for each in [*paths, "backup.json"]
    ]
    (folder / "SHA256SUMS").write_text("".join(lines))


def test_every_row_and_byte_comes_back_and_unfinished_work_goes_on(owner, outsider, superuser, folder, monkeypatch):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    title = "tab\t, backslash \\N, line\n, 雪 " * 3000
    task = outsider.write("task", title="Large", description=title)
    artifacts.put_bytes(f"a-kind-of-the-future/{owner.actor.user_id}", b"no row that we know names this")
    pending = pending_upload(owner, monkeypatch, b"not stored yet")
    upload = f"/v1/uploads/{ok(owner.post('/v1/uploads', json={'byte_size': 6}))['upload_id']}"
    ok(owner.patch(upload, content=b"abc", headers={"Content-Range": "bytes 0-2/6"}))
    superuser.execute("INSERT INTO tiers VALUES ('custom', 5, 5)")
    before = state(superuser)

    assert back_up(folder=folder).tenants == 2
    lose_everything(superuser)
    superuser.execute("DELETE FROM tiers WHERE name = 'custom'")
    restore(folder=folder)

    assert state(superuser) == before
    superuser.execute("DELETE FROM tiers WHERE name = 'custom'")
    assert outsider.fields(task)["description"] == title
    store_now(owner, pending)
    assert owner.read(f"/v1/sources/{pending}")["storage_status"] == "uploaded"
    ok(owner.patch(upload, content=b"def", headers={"Content-Range": "bytes 3-5/6"}))
    assert owner.download(ok(owner.post(f"{upload}/complete"))["source_id"]) == b"abcdef"
    assert {path.stat().st_nlink for path in folder.rglob("*") if path.is_file()} == {1}
    if shutil.which("sha256sum"):
        subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=folder, check=True)


def test_a_backup_taken_under_write_load_comes_back_elsewhere_with_equal_facts(owner, folder):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    loaded, done = threading.Barrier(4), threading.Event()

    def act(number):
        for turn in range(1000):
            if turn == 2:
                loaded.wait()
                if number == 0:
                    back_up(folder=folder)
                    done.set()
            if done.is_set():
                return
            name = f"Company {number} {turn}"
            ok(owner.post("/v1/entities", json={"entity_type": "company", "properties": {"name": name}}))
            owner.store(name.encode())

    at_once(4, act)
    with Installation(PYTHONPATH=str(PROJECT)) as elsewhere:
        assert "1 tenant," in elsewhere.run("restore", folder).stdout
        shown = elsewhere.run(owner.token, program=(sys.executable, "-c", READ_BACK)).stdout
    entities, contents, events, usage = json.loads(shown)

    # The ledger says which instant the backup is of. All else must be as it was here at that instant.
    here = owner.every("/v1/events")
    assert 8 < len(events) < len(here)
    assert events == here[: len(events)]
    sources = [each["subject_id"] for each in events if each["event_type"] == "v1.source.created"]
    assert contents == sorted(owner.download(source_id).decode() for source_id in sources)
    assert (usage["total_sources"], usage["total_bytes"]) == (len(sources), len("".join(contents).encode()))
    batches = [each for each in events if each["event_type"] == "v1.batch.observed"]
    assert len(entities) == len(batches) + 1
    assert entities == [owner.read(f"/v1/entities/{each['entity_id']}") for each in entities]


def test_a_backup_moves_between_a_bucket_and_a_folder(owner, superuser, folder, settings, seaweedfs):
    local = settings.STORAGES
    settings.STORAGES = local | {"default": seaweedfs.storage_settings(location="before-backup")}
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    for number, storages in enumerate([local, local | {"default": seaweedfs.storage_settings(location="restored")}]):
        keys = {each.key for each in stored_objects()}
        back_up(folder=folder / str(number))
        lose_everything(superuser)
        settings.STORAGES = storages
        restore(folder=folder / str(number))
        assert {each.key for each in stored_objects()} == keys
        assert owner.download(run["source_id"]) == CONTACTS_CSV
        assert owner.get(f"/v1/sources/{run['source_id']}/text").is_success


def test_an_upload_that_is_stored_during_the_backup_is_in_it(owner, superuser, folder, monkeypatch):
    source_id = pending_upload(owner, monkeypatch, b"on its way")
    manifest = back_up(folder=folder, progress=When("Copying files", lambda: store_now(owner, source_id)))
    assert (manifest.problems, files_in("spool")) == ([], [])
    assert [path.read_bytes() for path in folder.glob("spool/pending/*")] == [b"on its way"]


def test_a_purge_during_the_backup_leaves_no_row_without_its_bytes(owner, superuser, folder):
    source = f"/v1/sources/{owner.ingest(CONTACTS_CSV, 'contacts.csv')['source_id']}"
    kept = owner.store(b"kept")
    ok(owner.delete(source))
    manifest = back_up(folder=folder, progress=When("Copying files", lambda: ok(owner.post(f"{source}/purge"))))
    assert manifest.problems == []
    assert [path.read_bytes() for path in folder.glob("objects/**/*") if path.is_file()] == [b"kept"]

    lose_everything(superuser)
    restore(folder=folder)
    assert (owner.get(f"{source}/content").status_code, owner.download(kept)) == (410, b"kept")
    owner.store(CONTACTS_CSV)
    assert back_up(folder=folder.with_name("after-it-came-back")).problems == []


def test_what_was_already_lost_is_named_and_the_rest_is_backed_up(owner, folder):
    for content in (b"gone", b"flipped", b"intact"):
        owner.store(content)
    paths = {path.read_bytes(): path for path in files_in("objects")}
    paths[b"gone"].unlink()
    paths[b"flipped"].write_bytes(b"flopped")
    back_up(folder=folder)
    gone, flipped = (paths[each].relative_to(settings.DATA_DIR) for each in (b"gone", b"flipped"))
    assert check_backup(folder=folder).problems == [f"{gone} is missing", f"{flipped} is damaged"]


def test_a_backup_overwrites_nothing_and_one_that_fails_leaves_nothing(owner, folder, monkeypatch):
    owner.store(b"bytes")
    with monkeypatch.context() as broken:
        broken.setattr(backup, "seal", full_disk)
        with pytest.raises(OSError, match="No space"):
            back_up(folder=folder)
    assert not folder.exists()
    back_up(folder=folder)
    with pytest.raises(NeotomaError, match="not an empty folder"):
        back_up(folder=folder)
    check_backup(folder=folder)


def test_a_damaged_or_later_backup_is_refused_before_anything_changes(owner, superuser, folder):
    owner.store(b"bytes")
    back_up(folder=folder)
    lose_everything(superuser)
    empty, (original,) = state(superuser), [path.relative_to(folder) for path in folder.glob("objects/*/*/*")]

    def edit(name, change):
        return lambda copy: (copy / name).write_bytes(change((copy / name).read_bytes()))

    faults = [
        (f"{original} was altered", edit(original, bytes.upper)),
        (f"{original} is missing", lambda copy: (copy / original).unlink()),
        ("events.tsv.gz was altered", edit("tables/events.tsv.gz", lambda content: content[:-1])),
        ("backup.json was altered", edit("backup.json", lambda text: text.replace(b'"tenants": 1', b'"tenants": 2'))),
        ("backup.json cannot be read", edit("backup.json", lambda _: b"[]")),
        ("does not list all", edit("SHA256SUMS", lambda lines: lines.partition(b"\n")[2])),
        (
            "no checksum of a backup's file",
            edit("SHA256SUMS", lambda lines: lines.replace(b"objects/", b"objects/../")),
        ),
        ("unfinished", lambda copy: (copy / "SHA256SUMS").unlink()),
        ("later Neotoma", lambda copy: rewrite(copy, lambda manifest: manifest.update(version=2))),
        ("later Neotoma", lambda copy: rewrite(copy, lambda manifest: manifest["migrations"].append("ledger.9999"))),
    ]
    for number, (message, damage) in enumerate(faults):
        copy = shutil.copytree(folder, folder.with_name(str(number)))
        damage(copy)
        with pytest.raises(NeotomaError, match=message):
            restore(folder=copy)
    assert state(superuser) == empty


def test_a_place_that_holds_data_is_refused_unless_only_the_database_was_lost(owner, superuser, folder):
    source_id = owner.store(b"bytes")
    back_up(folder=folder)
    before = state(superuser)
    with pytest.raises(NeotomaError, match="The database already holds data"):
        restore(folder=folder, keep_files=True)
    assert state(superuser) == before

    lose_everything(superuser, folders=())
    with pytest.raises(NeotomaError, match="The store already holds data"):
        restore(folder=folder)
    restore(folder=folder, keep_files=True)
    assert owner.download(source_id) == b"bytes"


def test_a_tenant_that_appears_during_the_check_stops_the_restore(owner, superuser, folder):
    back_up(folder=folder)
    lose_everything(superuser)
    with pytest.raises(NeotomaError, match="The database already holds data"):
        restore(folder=folder, progress=When("Checking the backup", lambda: owner.create("new@example.com")))
    assert superuser.execute("SELECT email FROM users").fetchall() == [("new@example.com",)]


def test_a_restore_that_fails_leaves_no_row_and_no_file(owner, superuser, folder, monkeypatch):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    back_up(folder=folder)
    lose_everything(superuser)
    empty, put_file = state(superuser), store().put_file
    with monkeypatch.context() as broken:
        broken.setattr(store(), "put_file", lambda key, path: (put_file if "sources/" in key else full_disk)(key, path))
        with pytest.raises(OSError, match="No space"):
            restore(folder=folder)
    assert state(superuser) == empty

    (folder / "tables/sources.tsv.gz").write_bytes(gzip.compress(b""))
    rewrite(folder, lambda manifest: [each.update(rows=0) for each in manifest["tables"] if each["name"] == "sources"])
    with pytest.raises(IntegrityError):
        restore(folder=folder)
    assert state(superuser) == empty


def test_a_backup_of_an_earlier_version_is_migrated_and_its_run_under_way_finishes(owner, superuser, folder):
    def before_webhooks(manifest):
        later = [name for name in manifest["migrations"] if name.startswith("neotoma.") and name >= "neotoma.0003"]
        manifest["migrations"] = [name for name in manifest["migrations"] if name not in later]
        manifest["tables"] = [table for table in manifest["tables"] if not table["name"].startswith("webhook")]

    run = ok(owner.upload(CONTACTS_CSV, "contacts.csv"))["interpretation"]
    assert claim_next_run(Lane.INTERACTIVE)
    back_up(folder=folder)
    guards = state(superuser)[2]
    rewrite(folder, before_webhooks)
    lose_everything(superuser)
    restore(folder=folder)

    assert state(superuser)[2] == guards
    assert owner.every("/v1/webhooks") == []
    work()
    assert owner.read(f"/v1/runs/{run['run_id']}")["entity_count"] == 2
