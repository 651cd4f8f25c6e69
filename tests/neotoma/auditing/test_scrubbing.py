import logging
from uuid import UUID

import pytest

from neotoma.auditing import scrubbing
from neotoma.auditing.order import ALL
from neotoma.auditing.scrubbing import due_tenants, scrub_for, scrub_now, scrub_slice, standing_of
from neotoma.operations.metrics import exposition
from neotoma.scheduler import sweep
from sources.storage import store
from sources.storage.local import LocalStore
from tests.support.api import ok, refusal
from tests.support.commands import Commands
from tests.support.samples import CONTACTS_CSV
from tests.support.tampering import flip_a_byte, key_of, problems, stored, tamper

neotoma = Commands()


@pytest.fixture
def a_week_on(owner, outsider, superuser):
    superuser.execute("UPDATE users SET created_at = now() - interval '8 days'")


def payloads(tenant, event_type):
    return [each["payload"] for each in tenant.every("/v1/events") if each["event_type"] == event_type]


def damaged_objects():
    (line,) = [line for line in exposition().decode().splitlines() if line.startswith("neotoma_damaged_objects ")]
    return float(line.split()[1])


def test_the_scheduler_finds_damage_tells_once_and_keeps_it_until_an_upload_repairs_it(
    owner, a_week_on, settings, caplog
):
    bad, good = owner.store(b"will rot"), owner.store(b"stays good")
    flip_a_byte(stored(key_of(owner, b"will rot")))
    settings.SCRUB_PERCENT = 0
    sweep()
    assert scrubbing._thread is None or not scrubbing._thread.is_alive()
    settings.SCRUB_PERCENT, settings.SWEEP_INTERVAL = 100, 60
    sweep()
    scrubbing._thread.join()

    assert due_tenants() == []
    assert f"source {bad} has the SHA-256" in neotoma("scrub", "--now", status=1).out
    assert [bad in each.message for each in caplog.records if each.levelno == logging.ERROR] == [True]
    assert payloads(owner, "v1.tenant.damage_found") == [{"objects": [{"kind": "source", "id": bad}]}]
    assert damaged_objects() == 1
    assert [bool(owner.read(f"/v1/sources/{each}")["verified_at"]) for each in (bad, good)] == [False, True]

    assert owner.store(b"will rot") == bad
    assert owner.download(bad) == b"will rot"
    assert len(payloads(owner, "v1.source.repaired")) == len(payloads(owner, "v1.tenant.damage_cleared")) == 1
    assert damaged_objects() == 0
    assert neotoma.json("scrub")["intact"]


def test_it_goes_on_where_it_stopped_and_tenants_take_turns(owner, outsider, a_week_on):
    for number in range(33):
        owner.store(bytes([number]))
    stored(key_of(owner, bytes([32]))).unlink()
    scrub_for(0)
    scrub_for(0)
    assert [standing_of(each.actor.user_id).at_check for each in (owner, outsider)] == [ALL[1].name] * 2

    slices = [scrub_slice(owner.actor.user_id) for _ in ALL]
    assert slices == [False] * (len(ALL) - 1) + [True]
    assert standing_of(owner.actor.user_id).damage_count == 1
    assert due_tenants() == [outsider.actor.user_id]


def test_a_new_tenant_is_not_due(owner):
    assert due_tenants() == []


def test_an_outage_holds_the_scrub_up_and_is_no_finding(owner, outsider, a_week_on, monkeypatch):
    def refuse(*arguments):
        raise ConnectionError("The store is away.")

    owner.store(b"fine")
    monkeypatch.setattr(LocalStore, "read_range", refuse)
    monkeypatch.setattr(LocalStore, "check_health", refuse)
    scrub_for(60)
    standing = standing_of(owner.actor.user_id)
    assert (standing.at_check, standing.damage, due_tenants()) == ("files", [], [owner.actor.user_id])


def test_a_rebuild_or_a_later_look_clears_what_was_put_right(owner, superuser):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    path = stored(key_of(owner, CONTACTS_CSV))
    flip_a_byte(path)
    tamper(superuser, "UPDATE entities SET fields = '{}'; UPDATE storage_usage SET total_bytes = 0, total_sources = 0")
    scrub_now(owner.actor.user_id)
    assert damaged_objects() == 4
    neotoma("rebuild")
    assert damaged_objects() == 1
    flip_a_byte(path)
    assert not neotoma.json("scrub", status=1)["intact"]
    assert neotoma.json("scrub", "--recheck")["intact"]


def test_a_finding_is_kept_even_if_the_ledger_can_take_no_event(owner, superuser):
    tamper(superuser, "UPDATE ledger_heads SET sequence = 1")
    assert "has a head that is not its last event" in neotoma("scrub", "--now", status=1).out


def test_an_owner_verifies_a_source_and_repairs_it_in_s3(owner, s3, tmp_path):
    source_id = owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"]
    verify = f"/v1/sources/{source_id}/verify"
    sound = ok(owner.post(verify))
    assert (sound["intact"], sound["problems"], bool(sound["verified_at"])) == (True, [], True)
    owner.store(CONTACTS_CSV)
    assert payloads(owner, "v1.source.repaired") == []

    (tmp_path / "rotten").write_bytes(CONTACTS_CSV.upper())
    store().put_file(key_of(owner, CONTACTS_CSV), tmp_path / "rotten")
    rotten = ok(owner.post(verify))
    assert (rotten["intact"], rotten["verified_at"], rotten["problems"][0]["id"]) == (False, None, source_id)
    assert damaged_objects() == 1

    owner.store(CONTACTS_CSV)
    assert (problems(owner), damaged_objects()) == ([], 0)
    assert [each["intact"] for each in payloads(owner, "v1.source.verified")] == [True, False]
    ok(owner.delete(f"/v1/sources/{source_id}"))
    ok(owner.post(f"/v1/sources/{source_id}/purge"))
    assert refusal(owner.post(verify)) == (410, "PURGED")


def test_reinterpreting_repairs_a_damaged_artifact(owner, superuser):
    source_id = owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"]
    for (path,) in superuser.execute("SELECT path FROM artifacts").fetchall():
        flip_a_byte(stored(path))
        (found,) = ok(owner.post(f"/v1/sources/{source_id}/verify"))["problems"]
        assert (found["kind"], UUID(found["id"]).version) == ("artifact", 7)
        owner.reinterpret(source_id)
        assert problems(owner) == []
