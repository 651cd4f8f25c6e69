import json
import random
import re
import sys
import threading
from importlib.metadata import version
from uuid import UUID

import pytest

from interpretation.late_storing import store_queued_upload
from neotoma.auditing.verifying import verify_tenant
from neotoma.models import Webhook
from neotoma.moving import exporting, unpacking
from neotoma.moving.exporting import export_tenant
from neotoma.moving.file import CHUNK_BYTES
from neotoma.moving.importing import import_tenant
from neotoma.moving.mapping import LEFT_OUT, TABLES
from neotoma.recovery.store_keys import stored_objects
from tenants.errors import NeotomaError
from tenants.models import User
from tenants.scope import tenant_transaction
from tests.support.api import Api, Tenant, at_once, ok, work
from tests.support.backups import When, full_disk, lose_everything, state
from tests.support.exports import query
from tests.support.installation import Installation
from tests.support.modelling import BILL, BILL_VALUES
from tests.support.routes.feed import WEBHOOK
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import PROJECT
from tests.support.varied import fill, leave_unfinished, view_of

READ_BACK = """
import json, os, sys
from uuid import UUID
from neotoma.runtime import running
with running():
    from neotoma.auditing.verifying import verify_tenant
    # The tests' own modules clear the bucket's settings.
    settings = dict(os.environ)
    from tests.support.api import Api
    from tests.support.varied import view_of
    os.environ.update(settings)
    print(json.dumps([view_of(Api(sys.argv[1])), verify_tenant(UUID(sys.argv[2])).problem_count]))
"""


def move(owner, superuser, path):
    """Into the same cluster, after it has lost every row and every file."""
    export_tenant(actor=owner.actor, path=path)
    lose_everything(superuser)
    return Api(import_tenant(path=path).token)


def rows_of(superuser, names):
    dropped = [name.partition(".")[2] for names in LEFT_OUT.values() for name in names]
    rows = "SELECT (to_jsonb(t) - %s::text[])::text FROM {} t ORDER BY 1"
    return {name: superuser.execute(rows.format(name), [dropped]).fetchall() for name in names}


@pytest.mark.slow
def test_a_tenant_comes_back_in_another_installation_with_a_bucket(owner, outsider, seaweedfs, path):
    fill(owner)
    outsider.ingest(b"Name,Email\nSomebody Else,else@example.com\n", "theirs.csv")
    export_tenant(actor=owner.actor, path=path)
    assert b"else@example.com" not in path.read_bytes()

    bucket = {"NEOTOMA_S3_BUCKET": "imported", "AWS_ENDPOINT_URL": seaweedfs.url}
    bucket |= {"AWS_ACCESS_KEY_ID": seaweedfs.ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": seaweedfs.SECRET_KEY}
    with Installation(PYTHONPATH=str(PROJECT), **bucket) as elsewhere:
        said = json.loads(elsewhere.run("import", path, "--json").stdout)
        shown = elsewhere.run(said["token"], said["user_id"], program=(sys.executable, "-c", READ_BACK)).stdout
        assert not list(elsewhere.data.glob("objects/*"))
    there, problem_count = json.loads(shown)
    assert (there, problem_count) == (view_of(owner), 0)
    assert all(there["found"].values())


def test_every_row_and_index_comes_back_and_the_ledger_goes_on(owner, superuser, path, request):
    fill(owner)
    request.getfixturevalue("model").answer = lambda _: [("invoice", BILL_VALUES)]
    owner.ingest(BILL, "bill.txt")
    ok(owner.post("/v1/uploads", json={"byte_size": 6}))
    names = {table.model._meta.db_table for table in TABLES} - {"events", "ledger_heads"}
    names |= {"entity_values", "entity_terms", "passages", "indexed_texts"}
    before, events = rows_of(superuser, names), owner.every("/v1/events")
    assert [name for name, rows in before.items() if not rows] == ["upload_queue"]

    moved = move(owner, superuser, path)

    assert rows_of(superuser, names) == before
    after = moved.every("/v1/events")
    assert after[: len(events)] == events
    assert (after[len(events)]["event_type"], after[len(events)]["actor"]) == ("v1.tenant.imported", "operator")
    assert verify_tenant(owner.actor.user_id).problems == []
    known = len(moved.entities("contact"))
    ok(moved.upload(CONTACTS_CSV + b"Boat Keeper,keeper@example.com\n", "again.csv"))
    work()
    assert len(moved.entities("contact")) == known + 1


def test_unfinished_work_is_finished_after_the_move(owner, superuser, path):
    run_id, pending_id, upload_id = leave_unfinished(owner)
    superuser.execute("UPDATE upload_queue SET next_retry_at = NULL")
    moved = move(owner, superuser, path)

    work()
    assert moved.read(f"/v1/runs/{run_id}")["entity_count"] == 1
    store_queued_upload(owner.actor.user_id, UUID(pending_id))
    assert moved.read(f"/v1/sources/{pending_id}")["storage_status"] == "uploaded"
    assert moved.download(pending_id) == b"not stored yet"
    ok(moved.patch(f"/v1/uploads/{upload_id}", content=b"def", headers={"Content-Range": "bytes 3-5/6"}))
    assert moved.download(ok(moved.post(f"/v1/uploads/{upload_id}/complete"))["source_id"]) == b"abcdef"
    assert (files_in("spool"), verify_tenant(owner.actor.user_id).problems) == ([], [])


def test_a_large_file_leaves_a_bucket_in_chunks(owner, superuser, path, settings, seaweedfs, monkeypatch):
    local, content = settings.STORAGES, random.Random(7).randbytes(2 * CHUNK_BYTES + 5)
    settings.STORAGES = local | {"default": seaweedfs.storage_settings(location="before-export")}
    source_id = owner.store(content)
    export_tenant(actor=owner.actor, path=path)
    assert query(path, "SELECT length(content) FROM chunks ORDER BY position") == [(CHUNK_BYTES,), (CHUNK_BYTES,), (5,)]

    lose_everything(superuser)
    settings.STORAGES = local
    monkeypatch.setattr(unpacking, "LARGE_BYTES", CHUNK_BYTES)
    assert Api(import_tenant(path=path).token).download(source_id) == content


def test_no_credential_and_no_operators_right_moves(database, superuser, path, quick_passwords):
    owner = Tenant.create("staff@example.com", staff=True, password="a long password")
    secret = ok(owner.post("/v1/webhooks", json=WEBHOOK))["secret"]
    superuser.execute("UPDATE webhooks SET enabled = true")
    ((password, digest),) = superuser.execute("SELECT password, digest FROM users, tokens")
    move(owner, superuser, path)

    assert not [each for each in (secret.encode(), password.encode(), digest) if each in path.read_bytes()]
    assert owner.get("/v1/usage").status_code == 401
    with tenant_transaction(owner.actor):
        user, webhook = User.objects.get(), Webhook.objects.get()
    assert (user.is_staff, user.has_usable_password()) == (False, False)
    assert (webhook.url, webhook.enabled) == (WEBHOOK["url"], False)
    assert webhook.secret not in ("", secret)


def test_a_clash_is_explained_and_another_address_or_tier_settles_it(owner, superuser, path):
    superuser.execute("INSERT INTO tiers VALUES ('house', 5000, 5)")
    owner.limit(tier="house", interpretation_limit=7)
    export_tenant(actor=owner.actor, path=path)
    with pytest.raises(NeotomaError, match=r"here already, as owner@example\.com"):
        import_tenant(path=path, email="new@example.com")
    lose_everything(superuser)
    superuser.execute("DELETE FROM tiers WHERE name = 'house'")
    Tenant.create("OWNER@example.com")
    before = state(superuser)
    for message, options in {
        "another with --email": {},
        "not an email address": {"email": ""},
        "no tier 'house' here": {"email": "new@example.com"},
        "no tier 'gold' here": {"email": "new@example.com", "tier": "gold"},
    }.items():
        with pytest.raises(NeotomaError, match=message):
            import_tenant(path=path, **options)
    assert state(superuser) == before

    usage = Api(import_tenant(path=path, email="new@example.com", tier="pro").token).usage()
    assert (usage["tier"], usage["storage_limit_bytes"], usage["interpretation_limit_month"]) == ("pro", 50 << 30, 7)
    assert verify_tenant(owner.actor.user_id).problems == []


def test_of_two_imports_at_once_one_wins_and_keeps_its_files(owner, superuser, path):
    source_id = owner.store(b"bytes")
    export_tenant(actor=owner.actor, path=path)
    lose_everything(superuser)
    both_checked = threading.Barrier(2)

    def act(_):
        try:
            return import_tenant(path=path, progress=When("Loading rows", both_checked.wait)).token
        except NeotomaError as error:
            return error.detail

    refusal, token = sorted(at_once(2, act))
    assert "added meanwhile" in refusal
    assert Api(token).download(source_id) == b"bytes"


def test_an_export_under_write_load_is_of_one_instant(owner, superuser, path):
    loaded, done = threading.Barrier(3), threading.Event()

    def act(number):
        for turn in range(1000):
            if turn == 2:
                loaded.wait()
                if number == 0:
                    try:
                        export_tenant(actor=owner.actor, path=path)
                    finally:
                        done.set()
            if done.is_set():
                return
            owner.write("company", name=f"Company {number} {turn}")
            owner.store(f"{number} {turn}".encode())

    at_once(3, act)
    here = owner.every("/v1/events")
    (recorded,) = [each["payload"] for each in here if each["event_type"] == "v1.tenant.exported"]
    kinds = [each["event_type"] for each in here[: recorded["head_sequence"]]]
    lose_everything(superuser)
    imported = import_tenant(path=path)
    moved = Api(imported.token)
    assert imported.export.digest == recorded["export_digest"]
    assert len(moved.entities()) == kinds.count("v1.batch.observed")
    assert len(moved.every("/v1/sources")) == moved.usage()["total_sources"] == kinds.count("v1.source.created")


def test_a_purge_during_the_export_leaves_none_of_the_bytes_in_it(owner, superuser, path):
    source = f"/v1/sources/{owner.store(b'shred this')}"
    kept = owner.store(b"kept")
    ok(owner.delete(source))
    purging = When("Copying files", lambda: ok(owner.post(f"{source}/purge")))
    assert export_tenant(actor=owner.actor, path=path, progress=purging).problems == []
    assert b"shred this" not in path.read_bytes()

    lose_everything(superuser)
    moved = Api(import_tenant(path=path).token)
    assert (moved.get(f"{source}/content").status_code, moved.download(kept)) == (410, b"kept")
    assert len(list(stored_objects())) == 1


def test_an_export_overwrites_nothing_and_one_that_fails_leaves_nothing(owner, path, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(exporting.Packer, "pack", full_disk)
        with pytest.raises(OSError, match="No space"):
            export_tenant(actor=owner.actor, path=path)
    assert list(path.parent.iterdir()) == []
    export_tenant(actor=owner.actor, path=path)
    for message, taken in (("exists already", path), ("exists already", path.parent), ("no folder", path / "in")):
        with pytest.raises(NeotomaError, match=message):
            export_tenant(actor=owner.actor, path=taken)
    assert (list(path.parent.iterdir()), path.stat().st_mode & 0o777) == ([path], 0o600)


def test_each_query_in_the_manual_finds_something():
    path = PROJECT / "tests/compatibility" / version("neotoma") / "export.sqlite"
    (examples,) = re.findall(r"```sql\n(.*?)```", (PROJECT / "docs/export.md").read_text(), re.DOTALL)
    assert [each for each in examples.split("\n\n") if not query(path, each)] == []
