import json
import shutil
from uuid import UUID

import pytest
from django.conf import settings

from interpretation.late_storing import store_queued_upload
from ledger.chain import hash_after
from ledger.models import Event
from neotoma.auditing import of_files, of_ledger
from neotoma.auditing.checks import Check, Keys
from neotoma.auditing.verifying import verify_tenant
from sources.storage.local import LocalStore
from sources.upload_queue import retry_now
from tenants.scope import tenant_transaction
from tests.support.api import at_once, ok
from tests.support.backups import full_disk, state
from tests.support.busy import BusyTenant
from tests.support.commands import Commands
from tests.support.routes.packages import sealed_package
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.tampering import flip_a_byte, key_of, problems, stored, tamper

neotoma = Commands()


@pytest.fixture
def run(owner):
    return owner.ingest(CONTACTS_CSV, "contacts.csv")


def pending(owner, monkeypatch, content):
    with monkeypatch.context() as broken:
        broken.setattr(LocalStore, "takes_at_once", lambda *_: False)
        broken.setattr(LocalStore, "put_file", full_disk)
        return owner.store(content)


def purge(owner, source_id):
    ok(owner.delete(f"/v1/sources/{source_id}"))
    ok(owner.post(f"/v1/sources/{source_id}/purge"))


def test_a_sound_installation_passes_with_its_heads_and_is_not_written_to(owner, outsider, run, superuser):
    before = state(superuser)
    report = neotoma.json("verify")
    assert state(superuser) == before

    assert report["intact"]
    ours, theirs = report["tenants"]
    last = owner.every("/v1/events")[-1]
    assert ours["head"] == {"sequence": last["sequence"], "hash": last["hash"]}
    assert (ours["checked"]["events"], ours["checked"]["snapshots"]) == (last["sequence"], 2)
    assert (theirs["email"], theirs["problems"]) == ("outsider@example.com", [])
    assert f"head {last['sequence']}:{last['hash']}" in neotoma("verify", "owner@example.com").out


def test_a_flipped_byte_and_a_missing_object_are_each_named(owner, outsider, run):
    lost = owner.store(b"lost")
    outsider.store(b"lost")
    stored(key_of(owner, b"lost")).unlink()
    flip_a_byte(stored(key_of(owner, CONTACTS_CSV)))

    out = neotoma("verify", status=1).out
    assert f"source {run['source_id']} has the SHA-256 " in out
    assert f"source {lost} is missing from the store" in out
    assert "owner@example.com: 2 problems" in out
    assert "outsider@example.com: intact" in out
    assert neotoma.json("verify", "--skip-files")["intact"]


@pytest.mark.parametrize("damage", [flip_a_byte, lambda path: path.unlink()], ids=["flipped", "missing"])
def test_every_kind_of_stored_object_is_checked(owner, run, damage):
    owner.write("task", title="Large", description="word " * 20_000)
    sealed_package(owner, run["source_id"])
    kinds = set()
    for path in files_in("objects"):
        content = path.read_bytes()
        damage(path)
        found = verify_tenant(owner.actor.user_id).problems
        assert found, path
        kinds |= {each.kind for each in found}
        path.write_bytes(content)
    assert kinds == {"source", "artifact", "observation", "entity", "package"}
    assert problems(owner) == []


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("UPDATE events SET actor = 'other' WHERE sequence = 3", ["event 3 was altered"]),
        (
            "UPDATE events SET created_at = now() WHERE sequence IN (2, 3)",
            ["event 2 was altered", "event 3 was altered"],
        ),
        ("UPDATE events SET payload = '\\xa0' WHERE sequence = 3", ["event 3 was altered"]),
        ("UPDATE events SET hash = sha256(hash) WHERE sequence = 1", ["event 1 was altered"]),
        ("DELETE FROM events WHERE sequence = 3", ["event 3 is missing"]),
        ("DELETE FROM events WHERE sequence = 1", ["event 1 is missing"]),
        ("DELETE FROM events WHERE sequence = 5", ["event 5 is missing: the chain ends at 4, and its head is at 5"]),
    ],
)
def test_an_edited_or_removed_event_is_named(owner, superuser, monkeypatch, statement, expected):
    owner.download(owner.store(b"five events"))
    tamper(superuser, statement)
    assert problems(owner) == expected
    monkeypatch.setattr(of_ledger, "SLICE", 2)
    in_pairs = Check("events", "event", Keys(2, of_ledger.EVENTS.keys.after), of_ledger.EVENTS.inspect)
    assert problems(owner, checks=[in_pairs, of_ledger.HEAD]) == expected


def test_a_chain_that_was_cut_short_or_hashed_anew_fails_against_a_saved_head(owner, outsider, superuser, tmp_path):
    source_id, heads = owner.store(b"five events"), tmp_path / "heads.json"
    owner.download(source_id)
    neotoma("verify", "--save-heads", heads)
    saved = json.loads(heads.read_text())["heads"]
    owner.download(source_id)
    assert "goes on from the saved head, event 5" in neotoma("verify", "--against", heads).out

    mine = f"user_id = '{owner.actor.user_id}'"
    follow = f"""UPDATE ledger_heads SET (sequence, hash) =
                 (SELECT sequence, hash FROM events WHERE {mine} ORDER BY 1 DESC LIMIT 1) WHERE {mine}"""
    tamper(superuser, "DELETE FROM events WHERE sequence = 6; UPDATE events SET actor = 'x' WHERE sequence = 5")
    with tenant_transaction(owner.actor):
        forged = hash_after(Event.objects.get(sequence=4).hash, Event.objects.get(sequence=5))
    tamper(superuser, f"UPDATE events SET hash = '\\x{forged.hex()}' WHERE sequence = 5; {follow}")
    assert problems(owner) == []
    out = neotoma("verify", "owner@example.com", "--head", saved[str(owner.actor.user_id)], status=1).out
    assert "event 5 does not have the saved hash" in out

    tamper(superuser, f"DELETE FROM events WHERE sequence = 5; {follow}")
    assert problems(owner) == []
    out = neotoma("verify", "--against", heads, "--save-heads", heads, status=1).out
    assert "owner@example.com: event 5 was the head when that was saved, and is gone" in out
    assert json.loads(heads.read_text())["heads"] == saved

    theirs = outsider.actor.user_id
    gone = "".join(f"DELETE FROM {table} WHERE user_id = '{theirs}';" for table in ("events", "ledger_heads"))
    tamper(superuser, f"{gone} DELETE FROM users WHERE id = '{theirs}'")
    assert f"{theirs}: event 3 was the head" in neotoma("verify", "--against", heads, status=1).out


def test_wrong_usage_is_refused_in_a_sentence(owner, tmp_path):
    other = tmp_path / "notes.txt"
    other.write_text("not heads")
    assert "no tenant" in neotoma("verify", "nobody@example.com", status=1).err
    assert "64 hex digits" in neotoma("verify", "owner@example.com", "--head", "7", status=2).err
    assert "needs the tenant" in neotoma("verify", "--head", "7", status=2).err
    assert "no folder" in neotoma("verify", "--save-heads", tmp_path / "a/b", status=2).err
    for option in ("--against", "--save-heads"):
        assert "is not a file that" in neotoma("verify", option, other, status=1).err
    assert other.read_text() == "not heads"


TAMPERINGS = {
    """UPDATE observations SET fields = '{"name": "Forged"}' WHERE position = 1""": "batch {run} does not have the",
    "UPDATE observations SET evidence = '{}' WHERE position = 0": "batch {run} does not have the digest",
    "UPDATE observations SET actor = 'other' WHERE position = 1": "batch {run} does not have the digest",
    "UPDATE observations SET warnings = '7' WHERE position = 1": "cannot be checked",
    "DELETE FROM observations WHERE position = 1": "batch {run} has 1 observations, and the ledger says 2",
    "DELETE FROM observations": "batch {run} has 0 observations",
    "UPDATE observations SET batch_id = id WHERE position = 1": "but no event in the ledger",
    """UPDATE entities SET fields = '{"name": "Forged"}'""": "differs from its observations in fields",
    "UPDATE entities SET needs_review = true": "differs from its observations in needs_review",
    "UPDATE entities SET merged_into = id": "differs from the ledger in merged_into",
    "DELETE FROM entities": "has observations, but its row is gone",
    "INSERT INTO withdrawals (user_id, observation_id, actor, created_at) SELECT user_id, id, '', now() FROM observations": "no event",  # noqa: E501
    "UPDATE entity_terms SET terms = 'forged'": "is not indexed as its snapshot says",
    "UPDATE entity_values SET key = key || 'x'": "is not indexed as its snapshot says",
    "UPDATE passages SET text = 'forged'": "source {source} is not indexed as its text says",
    "UPDATE storage_usage SET total_bytes = 1": f"has total_bytes 1, and should have {len(CONTACTS_CSV)}",
    "UPDATE storage_usage SET interpretation_count_month = 0": "has interpretation_count_month 0, and should have 1",
    "UPDATE storage_usage SET storage_limit_bytes = NULL": "has storage_limit_bytes None",
    "UPDATE sources SET file_name = 'other.csv'": "source {source} differs from the ledger in its name",
    "UPDATE sources SET archived_at = now(), purged_at = now()": "source {source} differs from the ledger in purged_at",
    "DELETE FROM sources": "source {source} is in the ledger, but its row is gone",
    "UPDATE interpretation_runs SET entity_count = 9": "run {run} differs from the ledger in entity_count",
    "UPDATE interpretation_runs SET tables = '[]'": "run {run} differs from the ledger in its warnings or tables",
    "DELETE FROM artifacts": "run {run} differs from the ledger in artifacts",
    "DELETE FROM interpretation_runs": "run {run} is in the ledger, but its row is gone",
    'UPDATE entity_schemas SET merge_policies = \'{"a": "union"}\'': "schema tool/1 was altered",
    "UPDATE events SET payload = '\\xff'": "event 1 was altered",
}


def test_rows_that_a_superuser_edits_or_removes_are_named(owner, run, superuser):
    schema = {"type": "object", "properties": {"a": {"type": "string"}}}
    ok(owner.post("/v1/schemas", json={"entity_type": "tool", "json_schema": schema}))
    for statement, expected in TAMPERINGS.items():
        table = statement.split()[1 if statement.startswith("UPDATE") else 2]
        superuser.execute(f"CREATE TEMP TABLE kept AS TABLE {table}")
        tamper(superuser, statement)
        found = "\n".join(problems(owner))
        assert expected.format(run=run["run_id"], source=run["source_id"]) in found, statement
        tamper(superuser, f"DELETE FROM {table}; INSERT INTO {table} TABLE kept; DROP TABLE kept")
    assert problems(owner) == []


def test_pending_archived_purged_and_revived_sources_raise_no_alarm(owner, run, monkeypatch):
    waiting = pending(owner, monkeypatch, b"waiting")
    ok(owner.delete(f"/v1/sources/{owner.store(b'archived')}"))
    purge(owner, run["source_id"])
    assert problems(owner) == []
    owner.store(CONTACTS_CSV)
    assert problems(owner) == []
    owner.reinterpret(run["source_id"])
    owner.act_on(run, "promote")
    assert problems(owner) == []

    shutil.rmtree(settings.DATA_DIR / "spool/pending")
    assert problems(owner) == [f"source {waiting} is missing from the spool"]


def test_a_file_that_is_purged_or_leaves_the_spool_as_it_is_read_raises_no_alarm(owner, run, monkeypatch):
    waiting, hash_all = UUID(pending(owner, monkeypatch, b"waiting")), of_files.in_parallel

    def after_changes(work, files):
        purge(owner, run["source_id"])
        retry_now(actor=owner.actor, source_id=waiting)
        store_queued_upload(owner.actor.user_id, waiting)
        faults = list(hash_all(work, files))
        assert all(faults)
        return faults

    monkeypatch.setattr(of_files, "in_parallel", after_changes)
    assert problems(owner) == []


def test_no_false_alarm_under_writes(owner):
    reports, finished = [], []

    def act(number):
        if number:
            try:
                return BusyTenant(owner, number).go(1)
            finally:
                finished.append(number)
        while len(finished) < 2 or not reports:
            reports.append(verify_tenant(owner.actor.user_id))
        return None

    at_once(3, act)
    assert [problem for report in reports for problem in report.problems] == []


def test_a_store_that_is_down_is_not_damage(owner, monkeypatch):
    source_id = owner.store(b"fine")

    def refuse(*arguments):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(LocalStore, "read_range", refuse)
    assert problems(owner) == [f"source {source_id} cannot be read (Input/output error)"]
    monkeypatch.setattr(LocalStore, "check_health", refuse)
    done = neotoma("verify", status=1)
    assert (done.out, "UNAVAILABLE" in done.err) == ("", True)
    assert owner.post(f"/v1/sources/{source_id}/verify").status_code == 503
