import json
import shutil
import subprocess
import sys
import threading
from uuid import UUID

import pytest
from django.conf import settings

from interpretation.late_storing import store_queued_upload
from neotoma.embedded import postgres
from neotoma.recovery import backup
from neotoma.recovery.backup import back_up
from neotoma.recovery.folder import check_backup
from neotoma.recovery.restore import restore
from neotoma.recovery.store_keys import stored_objects
from sources import artifacts
from sources.storage.local import LocalStore
from sources.upload_queue import retry_now
from tenants.errors import NeotomaError
from tenants.guards import isolate
from tests.support.api import at_once, ok
from tests.support.backups import When, full_disk, lose_everything, state
from tests.support.installation import Installation
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import PROJECT

READ_BACK = """
import json, sys
from neotoma.runtime import running
with running():
    from tests.support.api import Api
    api = Api(sys.argv[1])
    files = sorted(api.download(each["source_id"]).decode() for each in api.every("/v1/sources"))
    print(json.dumps([api.entities(), files, api.every("/v1/events", access=False), api.usage()]))
"""


def pending_upload(tenant, monkeypatch, content):
    with monkeypatch.context() as broken:
        broken.setattr(LocalStore, "takes_at_once", lambda *_: False)
        broken.setattr(LocalStore, "put_file", full_disk)
        source = ok(tenant.upload(content, interpret="false"))
    assert source["storage_status"] == "pending"
    return UUID(source["source_id"])


def store_now(tenant, source_id):
    retry_now(actor=tenant.actor, source_id=source_id)
    store_queued_upload(tenant.actor.user_id, source_id)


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


@pytest.mark.slow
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
        verified = json.loads(elsewhere.run("verify", "--json").stdout)
    entities, contents, events, usage = json.loads(shown)

    # The ledger says which instant the backup is of. All else must be as it was here at that instant.
    here = owner.every("/v1/events")
    assert 8 < len(events) < len(here)
    assert events == here[: len(events)]
    assert verified["intact"]
    assert verified["tenants"][0]["checked"]["files"] > 1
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


def test_a_table_that_no_model_describes_comes_back_with_its_counter(owner, outsider, superuser, connect_as, folder):
    add = "INSERT INTO notes (user_id) SELECT id FROM users RETURNING twice"
    with connect_as(postgres.OWNER_LOGIN) as tables:
        tables.execute("CREATE TABLE notes (id serial, user_id uuid, twice int GENERATED ALWAYS AS (2 * id) STORED)")
        try:
            tables.execute(";".join(isolate("notes", writer="SELECT").sql))
            # Were each tenant's rows chosen by the policies alone, this one would put them all in twice.
            tables.execute("CREATE POLICY everything ON notes USING (true)")
            superuser.execute(add)
            back_up(folder=folder)
            lose_everything(superuser)
            tables.execute("ALTER SEQUENCE notes_id_seq RESTART")
            restore(folder=folder)
            superuser.execute(add)
            assert superuser.execute("SELECT twice FROM notes ORDER BY id").fetchall() == [(2,), (4,), (6,), (8,)]
        finally:
            tables.execute("DROP TABLE notes")
