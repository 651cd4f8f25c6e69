import gzip
import hashlib
import json
import shutil

import pytest
from django.db import IntegrityError

from interpretation.models import Lane
from interpretation.queue import claim_next_run
from neotoma.recovery.backup import back_up
from neotoma.recovery.restore import restore
from sources.storage import store
from tenants.errors import NeotomaError
from tests.support.api import ok, work
from tests.support.backups import When, full_disk, lose_everything, state
from tests.support.samples import CONTACTS_CSV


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
        theirs = ("webhook", "scrubs")
        manifest["tables"] = [table for table in manifest["tables"] if not table["name"].startswith(theirs)]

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
    assert owner.every("/v1/search", q=owner.entities()[0]["fields"]["name"])
