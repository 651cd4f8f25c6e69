"""The ledger tells the state of packages, retention and purges."""

import random

import pytest

from sources.retention import classes
from sources.retention.expiry import mark_expired
from sources.retention.replay import replay_retention
from tests.support.api import ok
from tests.support.routes.packages import REASON, open_package, sealed_package

TABLES = ("packages", "package_files", "holds", "retention_extensions", "sources")


@pytest.fixture(autouse=True)
def transient_is_over_at_once(database, superuser):
    before = classes.list_classes(actor=None)[0].default_duration
    superuser.execute("UPDATE retention_classes SET default_duration = '0' WHERE class_id = 'transient'")
    yield
    classes.set_duration(class_id="transient", duration=before)


def rows(superuser):
    return [superuser.execute(f"SELECT * FROM {table} ORDER BY id").fetchall() for table in TABLES]


def faults(owner, repair=False):
    return sorted(
        (each.table, each.fault, each.repaired) for each in replay_retention(actor=owner.actor, repair=repair)
    )


def test_after_random_operations_the_ledger_and_the_rows_agree(owner, superuser):
    chance = random.Random(1)
    source_ids = [owner.store(bytes([n])) for n in range(6)]
    for number in range(6):
        at = f"/v1/packages/{open_package(owner, *chance.sample(source_ids, 2))}"
        actions = [
            lambda at: owner.post(f"{at}/files", json={"source_id": chance.choice(source_ids)}),
            lambda at: [owner.delete(f"{at}/files/{file['file_id']}") for file in owner.every(f"{at}/files")[1:]],
            lambda at: owner.patch(at, json={"metadata": {"n": chance.random()}}),
            lambda at: owner.post(f"{at}/retention/holds", json=REASON),
            lambda at: [
                owner.post(f"{at}/retention/holds/{each['hold_id']}/release", json=REASON)
                for each in owner.every(f"{at}/retention/holds")
            ],
        ]
        for ending in (f"{at}/finalize", f"{at}/purge"):
            for act in chance.sample(actions, 3):
                act(at)
            mark_expired()
            assert owner.post(ending).status_code < 500
        if number % 3 == 2:
            owner.post(f"{at}/retention/extensions", json=REASON | {"until": "2999-01-01", "accept_purged": True})
        owner.delete(at)
        for n in range(6):
            owner.store(bytes([n]))

    seen = superuser.execute("SELECT DISTINCT event_type FROM events WHERE subject_kind IN ('package', 'hold')")
    assert len(seen.fetchall()) == 10
    assert superuser.execute("SELECT count(*) > 0 FROM sources WHERE revived_at IS NOT NULL").fetchone() == (True,)
    before = rows(superuser)
    assert faults(owner, repair=True) == replay_retention(actor=owner.actor.reading()) == []
    assert rows(superuser) == before


def test_states_that_were_tampered_with_are_named_and_put_back(owner, superuser):
    purged = ok(owner.delete(f"/v1/sources/{owner.store(b'gone')}"))["source_id"]
    ok(owner.post(f"/v1/sources/{purged}/purge"))
    at = f"/v1/packages/{sealed_package(owner, owner.store(b'one'))}"
    ok(owner.post(f"{at}/retention/extensions", json=REASON | {"until": "2999-01-01"}))
    ok(owner.post(f"{at}/retention/holds", json=REASON))
    before = rows(superuser)
    superuser.execute(
        """UPDATE packages SET expires_at = now(), active_holds = 0, status = 'deletion_eligible', manifests = NULL;
           UPDATE holds SET released_at = now();
           UPDATE sources SET purged_at = NULL;
           INSERT INTO package_files SELECT gen_random_uuid(), package_id, source_id, 'x', 'x', now(), user_id
           FROM package_files"""
    )
    expected = [
        ("holds", "released_at"),
        ("package_files", "unrecorded"),
        ("packages", "active_holds, expires_at, manifests, status"),
        ("sources", "purged_at"),
    ]
    assert faults(owner) == [(*each, False) for each in expected]
    assert faults(owner, repair=True) == [(*each, True) for each in expected]
    assert rows(superuser) == before


def test_words_are_checked_but_are_not_in_the_ledger_and_a_lost_hold_holds_again(owner, superuser):
    ok(owner.post("/v1/metadata-schemas", json={"slug": "secret", "json_schema": {"title": "secret"}}))
    package_id = sealed_package(owner, owner.store(b"one", "secret"), name="secret", metadata={"secret": "secret"})
    ok(owner.post(f"/v1/packages/{package_id}/retention/holds", json={"reason": "secret"}))
    assert not any(b"secret" in payload for (payload,) in superuser.execute("SELECT payload FROM events"))
    superuser.execute(
        """UPDATE packages SET name = 'other'; UPDATE package_files SET relative_path = 'other';
           UPDATE metadata_schemas SET json_schema = '{}'; DELETE FROM holds"""
    )
    lasting = [("metadata_schemas", "json_schema"), ("package_files", "relative_path"), ("packages", "name")]
    assert faults(owner, repair=True) == [("holds", "missing", True), *((*each, False) for each in lasting)]
    assert [each[:2] for each in faults(owner)] == [("holds", "reason"), *lasting]
    assert owner.every(f"/v1/packages/{package_id}/retention/holds")[0]["released_at"] is None
