"""Classes, extensions, holds, and the sweep that marks what has expired."""

from contextlib import nullcontext
from datetime import datetime, timedelta

import pytest
from typer.testing import CliRunner

from neotoma import runtime
from neotoma.cli.main import app
from sources.retention.expiry import mark_expired
from tests.support.api import ok, refusal
from tests.support.routes.packages import REASON, let_expire, open_package, sealed_package

INVALID = (400, "INVALID_REQUEST")


def status(owner, package_id):
    return owner.read(f"/v1/packages/{package_id}")["status"]


def kept_for(owner, package_id):
    package = owner.read(f"/v1/packages/{package_id}")
    return datetime.fromisoformat(package["expires_at"]) - datetime.fromisoformat(package["finalized_at"])


@pytest.fixture
def operator(database, superuser, monkeypatch):
    """Runs `neotoma retention` in this process, and puts the durations back afterwards."""
    monkeypatch.setattr(runtime, "running", nullcontext)
    before = superuser.execute("SELECT default_duration, class_id FROM retention_classes").fetchall()
    yield lambda *words: CliRunner().invoke(app, ["retention", *words])
    superuser.cursor().executemany("UPDATE retention_classes SET default_duration = %s WHERE class_id = %s", before)


def test_an_operators_duration_applies_to_what_is_finalized_afterwards(owner, operator):
    earlier = sealed_package(owner, owner.store(b"one"))
    assert operator("set", "transient", "2y").exit_code == 0
    later = sealed_package(owner, owner.store(b"one"))
    assert (kept_for(owner, earlier), kept_for(owner, later)) == (timedelta(days=7), timedelta(days=731))
    assert {each["class_id"]: each["default_duration_seconds"] for each in owner.every("/v1/retention-classes")} == {
        "transient": 731 * 86_400,
        "raw-evidence": 365 * 86_400,
        "summary-evidence": 1096 * 86_400,
        "release-evidence": 3653 * 86_400,
        "permanent-record": None,
    }


def test_a_duration_that_makes_no_sense_is_refused(operator):
    tried = [("transient", "soon"), ("transient", "5000y"), ("permanent-record", "1d"), ("other", "1d")]
    assert [operator("set", *words).exit_code for words in tried] == [2, 1, 1, 1]
    assert operator("list").output.split()[::9] == ["transient", "forever"]


def test_the_sweep_marks_only_finalized_packages_whose_time_is_up_and_deletes_nothing(owner, operator, superuser):
    source_id = owner.store(b"one")
    young = sealed_package(owner, source_id)
    operator("set", "transient", "0s")
    due, unsealed = sealed_package(owner, source_id), open_package(owner, source_id)
    permanent = sealed_package(owner, source_id, retention_class="permanent-record")
    mark_expired()
    mark_expired()
    statuses = [status(owner, each) for each in (due, young, unsealed, permanent)]
    assert statuses == ["deletion_eligible", "finalized", "created", "finalized"]
    marks = superuser.execute("SELECT subject_id::text FROM events WHERE event_type = 'v1.package.marked_eligible'")
    assert marks.fetchall() == [(due,)]
    assert owner.download(source_id) == b"one"


def test_an_extension_only_lengthens(owner):
    package_id = let_expire(owner, sealed_package(owner, owner.store(b"one")))
    at = f"/v1/packages/{package_id}/retention/extensions"
    manifest = owner.get(f"/v1/packages/{package_id}/manifest").content
    extension = ok(owner.post(at, json=REASON | {"until": "2999-01-01T01:00:00+01:00"}))
    for until in ("2999-01-01T00:00:00Z", "2998-01-01", "never", "9999-12-31T23:59:59-12:00", None):
        assert refusal(owner.post(at, json=REASON | {"until": until})) == INVALID, until
    assert refusal(owner.post(at, json={"until": "3000-01-01", "reason": " "})) == INVALID
    mark_expired()

    package = owner.read(f"/v1/packages/{package_id}")
    assert (package["status"], package["expires_at"]) == ("finalized", "2999-01-01T00:00:00.000000Z")
    assert (extension["reason"], extension["extended_by"]) == (REASON["reason"], package["created_by"])
    assert owner.every(at) == [extension]
    assert owner.get(f"/v1/packages/{package_id}/manifest").content == manifest


def test_nothing_undoes_an_extension_or_gives_a_permanent_record_an_end(owner):
    at = f"/v1/packages/{open_package(owner, owner.store(b'one'))}"
    ok(owner.post(f"{at}/retention/extensions", json=REASON | {"until": "2999-01-01"}))
    ok(owner.patch(at, json={"retention_class": "permanent-record"}))
    assert refusal(owner.post(f"{at}/retention/extensions", json=REASON | {"until": "3000-01-01"})) == INVALID
    ok(owner.patch(at, json={"retention_class": "transient"}))
    assert ok(owner.post(f"{at}/finalize"))["expires_at"].startswith("2999-01-01")


def test_a_package_expires_only_when_its_last_hold_is_released(owner):
    package_id = let_expire(owner, sealed_package(owner, owner.store(b"one")))
    at = f"/v1/packages/{package_id}/retention/holds"
    for hold in [ok(owner.post(at, json=REASON)) for _ in range(2)]:
        mark_expired()
        assert status(owner, package_id) == "finalized"
        first, again = (ok(owner.post(f"{at}/{hold['hold_id']}/release", json={"reason": why})) for why in "ab")
        assert first == again
    mark_expired()
    assert status(owner, package_id) == "deletion_eligible"
    assert [(each["reason"], each["release_reason"]) for each in owner.every(at)] == [(REASON["reason"], "a")] * 2
    assert first["placed_by"] == first["released_by"] == owner.read(f"/v1/packages/{package_id}")["created_by"]


def test_a_hold_keeps_an_open_package_whole(owner):
    at = f"/v1/packages/{open_package(owner, owner.store(b'one'))}"
    hold_id = ok(owner.post(f"{at}/retention/holds", json=REASON))["hold_id"]
    for path in (at, f"{at}/files/{owner.every(f'{at}/files')[0]['file_id']}"):
        assert refusal(owner.delete(path)) == (409, "RETENTION_ACTIVE")
    elsewhere = f"/v1/packages/{open_package(owner)}/retention/holds/{hold_id}/release"
    assert refusal(owner.post(elsewhere, json=REASON)) == (404, "NOT_FOUND")
    ok(owner.post(f"{at}/finalize"))
    assert [each["hold_id"] for each in owner.read(f"{at}/manifest.json")["retention_summary"]["holds"]] == [hold_id]
