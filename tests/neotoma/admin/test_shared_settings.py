"""Tiers and retention classes, in the admin and on the command line."""

import pytest
from hypothesis import given, strategies

from neotoma.auditing.verifying import verify_tenant
from neotoma.scheduler import SWEEPS
from quotas import tiers
from quotas.written import read_limit, write_limit
from tests.support.admin import add_tenants, done_by, told
from tests.support.api import at_once, refusal
from tests.support.commands import Commands

FREE = "/admin/tiers/free/change/"


def test_a_tiers_new_limit_reaches_its_tenants_and_both_ledgers(admin, operator, owner, outsider):
    outsider.limit(storage_limit=100)
    assert told(admin.submit(FREE, "Save limits", storage_limit="4")) == "Saved the limits of free."
    admin.submit(FREE, "Save limits")

    assert refusal(owner.upload(b"12345")) == (429, "STORAGE_QUOTA_EXCEEDED")
    assert outsider.upload(b"12345").is_success
    assert (done_by(operator, owner), done_by(operator, outsider)) == (["tenant.limits_set"], [])
    assert verify_tenant(owner.actor.user_id).problems == []
    (change,) = admin.rows("/admin/changes/")
    assert "Storage 1 GiB → 4 bytesoperator@example.com" in change


def test_the_sweep_finishes_a_large_tier_in_the_operators_name(admin, operator, owner, superuser, monkeypatch):
    add_tenants(superuser, 11)
    monkeypatch.setattr(tiers, "SECONDS_PER_TURN", 0)
    assert "12 tenants to go" in told(admin.submit(FREE, "Save limits", interpretation_limit="unlimited"))
    assert "12 tenants to go" in admin.text(FREE)

    monkeypatch.setattr(tiers, "SECONDS_PER_TURN", 600)
    monkeypatch.setattr(tiers, "_BATCH", 5)
    assert tiers.spread_tier_limits in SWEEPS
    at_once(3, lambda _: tiers.spread_tier_limits())
    assert ("to go" in admin.text(FREE), owner.usage()["interpretation_limit_month"]) == (False, None)
    events = superuser.execute(
        "SELECT count(*), count(DISTINCT user_id) FROM events JOIN installation_events USING (actor, trace_id)"
    )
    assert events.fetchone() == (12, 12)


def test_a_new_tier_can_be_given_to_a_tenant(admin, owner):
    admin.submit("/admin/tiers/add/", "Create tier", name="team", storage_limit="2 KiB", interpretation_limit="5")
    owner.limit(tier="team")
    assert (owner.usage()["storage_limit_bytes"], admin.rows("/admin/tiers/")[0]) == (2048, "team2 KiB51")


@pytest.mark.parametrize(
    ("values", "problem"),
    [({"name": "pro"}, "already"), ({"name": "A b/c"}, "small letters"), ({"storage_limit": "tier"}, "a number or")],
)
def test_a_bad_tier_is_explained(admin, values, problem):
    good = {"name": "team", "storage_limit": "1", "interpretation_limit": "1"}
    assert problem in told(admin.submit("/admin/tiers/add/", "Create tier", **good | values))
    assert (len(admin.rows("/admin/tiers/")), admin.rows("/admin/changes/")) == (3, [])


def test_a_retention_class_gets_a_new_duration(admin):
    admin.submit("/admin/retention/transient/change/", "Save duration", duration="36h")
    assert admin.rows("/admin/retention/")[0] == "transient36 hours"
    for name, duration, problem in (("permanent-record", "1d", "never expires"), ("transient", "soon", "as in 90d")):
        assert problem in told(admin.submit(f"/admin/retention/{name}/change/", "Save duration", duration=duration))
    (change,) = admin.rows("/admin/changes/")
    assert "Kept for 7 days → 36 hoursoperator@example.com" in change


def test_the_command_line_makes_the_same_changes(admin, owner):
    run = Commands()
    run("tier", "create", "team", "--storage-limit", "1MiB", "--interpretation-limit", "unlimited")
    run("tenant", "set", "owner@example.com", "--tier", "team", "--suspend", "--staff", "--recalculate")
    run("tier", "set", "team", "--interpretation-limit", "9")
    assert run.json("tier", "list")[0] == {
        "name": "team",
        "storage_limit_bytes": 2**20,
        "interpretation_limit_month": 9,
    }
    assert admin.emails(status="suspended") == ["owner@example.com"]
    assert run.json("tenant", "set", "owner@example.com", "--reinstate")["interpretation_limit_month"] == 9
    assert admin.emails(status="operator") == admin.emails(status="active")
    assert ["Command line" in row for row in admin.rows("/admin/changes/")] == [True, True]


@given(strategies.integers(0, 2**23), strategies.integers(0, 40))
def test_a_written_limit_reads_back_exactly(number, shift):
    assert read_limit(write_limit(number << shift, size=True), size=True) == number << shift
