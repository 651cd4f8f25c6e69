from collections import Counter

import pytest

from interpretation.ingest import ingest
from interpretation.reconciling import reconcile_due_usage, reconcile_usage
from quotas.charging import refund_run
from quotas.usage import current_month
from sources import receiving
from tenants.errors import Code, NeotomaError
from tenants.scope import tenant_transaction
from tests.support.api import Tenant, at_once, ok, refusal, work
from tests.support.samples import files_in

MIB, GIB = 1024**2, 1024**3


def limits(tenant):
    usage = tenant.usage()
    return usage["storage_limit_bytes"], usage["interpretation_limit_month"]


@pytest.mark.parametrize(
    ("tier", "expected"), [("free", (GIB, 100)), ("pro", (50 * GIB, 1000)), ("enterprise", (None, None))]
)
def test_each_tier_has_its_limits(database, tier, expected):
    assert limits(Tenant.create("new@example.com", tier=tier)) == expected


def test_an_override_outlasts_a_change_of_tier_until_it_is_taken_back(owner):
    owner.limit(storage_limit=5)
    owner.limit(tier="pro")
    assert limits(owner) == (5, 1000)
    owner.limit(storage_limit="tier", interpretation_limit="unlimited")
    assert limits(owner) == (50 * GIB, None)


def test_storage_fills_to_the_last_byte_and_no_further(owner):
    owner.limit(storage_limit=10)
    owner.store(b"123456")
    assert refusal(owner.upload(b"12345")) == (429, "STORAGE_QUOTA_EXCEEDED")
    owner.store(b"1234")

    usage = owner.usage()
    assert (usage["total_bytes"], usage["total_sources"], usage["interpretation_count_month"]) == (10, 2, 0)
    assert len(files_in("objects")) == 2
    assert files_in("spool") == []


def test_storage_is_exact_under_concurrency(owner):
    owner.limit(storage_limit=350)
    statuses = at_once(
        10, lambda number: owner.another_caller().upload(bytes([65 + number]) * 100, interpret="false").status_code
    )
    assert Counter(statuses) == {201: 3, 429: 7}
    assert owner.usage()["total_bytes"] == 300
    assert len(files_in("objects")) == len(owner.every("/v1/sources")) == 3


@pytest.mark.parametrize("size", [10, 3 * MIB])
@pytest.mark.parametrize("form", ["raw", "multipart"])
def test_a_duplicate_is_free_even_with_the_quota_full(owner, size, form):
    owner.limit(storage_limit=size)
    owner.store(b"x" * size)
    again = owner.upload(b"x" * size) if form == "raw" else owner.post("/v1/sources", files={"file": b"x" * size})
    assert ok(again)["deduplicated"]
    assert refusal(owner.upload(b"y" * size)) == (429, "STORAGE_QUOTA_EXCEEDED")
    assert owner.usage()["total_bytes"] == size


@pytest.mark.parametrize(("declared", "most_read"), [(500 * MIB, 0), (None, 5)])
def test_an_upload_over_quota_is_refused_before_it_fills_the_disk(owner, declared, most_read):
    owner.limit(storage_limit=4 * MIB)
    read = []

    def stream():
        for number in range(500):
            read.append(number)
            yield bytes(MIB)

    with pytest.raises(NeotomaError) as refused:
        ingest(actor=owner.actor, content=stream(), byte_size=declared)
    assert refused.value.code == Code.STORAGE_QUOTA_EXCEEDED
    assert len(read) == most_read
    assert files_in("spool") == []


def test_with_interpretations_spent_the_upload_is_still_stored(owner):
    owner.limit(interpretation_limit=1)
    first = owner.ingest(b"first")
    second = owner.upload(b"second")

    assert second.status_code == 201
    assert second.json()["interpretation"] is None
    assert second.json()["interpretation_error"]["code"] == "INTERPRETATION_QUOTA_EXCEEDED"
    assert owner.download(second.json()["source_id"]) == b"second"
    assert refusal(owner.post(f"/v1/sources/{first['source_id']}/reinterpret")) == (
        429,
        "INTERPRETATION_QUOTA_EXCEEDED",
    )
    assert owner.usage()["interpretation_count_month"] == 1


def test_interpretations_are_exact_under_concurrency(owner):
    owner.limit(interpretation_limit=3)
    runs = at_once(10, lambda number: ok(owner.another_caller().upload(f"file {number}".encode()))["interpretation"])
    assert sum(run is not None for run in runs) == owner.usage()["interpretation_count_month"] == 3


def test_a_limit_of_zero_allows_no_run_even_in_a_new_month(owner, superuser):
    owner.limit(interpretation_limit=0)
    superuser.execute("UPDATE storage_usage SET billing_month = '2001-01'")
    assert ok(owner.upload(b"text"))["interpretation"] is None


def test_the_count_starts_again_with_the_month(owner, superuser):
    owner.limit(interpretation_limit=2)
    superuser.execute("UPDATE storage_usage SET billing_month = '2001-01', interpretation_count_month = 2")
    assert (owner.usage()["billing_month"], owner.usage()["interpretation_count_month"]) == (current_month(), 0)

    runs = at_once(5, lambda number: ok(owner.another_caller().upload(f"file {number}".encode()))["interpretation"])

    assert sum(run is not None for run in runs) == owner.usage()["interpretation_count_month"] == 2


def test_a_refund_for_last_month_does_not_come_off_this_one(owner):
    owner.upload(b"text")
    with tenant_transaction(owner.actor):
        refund_run(owner.actor, "2001-01")
    assert owner.usage()["interpretation_count_month"] == 1


def test_archiving_frees_no_storage(owner):
    owner.delete(f"/v1/sources/{owner.store(b'12345')}")
    assert owner.usage()["total_bytes"] == 5


def test_the_sweep_corrects_counters_that_drifted(owner, superuser):
    owner.ingest(b"12345")
    owner.post("/v1/uploads", json={"byte_size": 7})
    before = owner.usage()
    superuser.execute(
        """UPDATE storage_usage SET total_bytes = 99, total_sources = 9, reserved_bytes = 0,
                                    interpretation_count_month = 9, last_calculated = now() - interval '2 days'"""
    )
    reconcile_due_usage()
    assert owner.usage() | {"last_calculated": ""} == before | {"last_calculated": ""}


def test_recounting_during_writes_finds_nothing_to_correct(owner):
    def act(number):
        if number == 0:
            return [reconcile_usage(actor=owner.actor) for _ in range(30)]
        return [ok(owner.upload(f"{number} {turn}".encode())) for turn in range(5)]

    assert not any(at_once(5, act)[0])
    work()
    assert reconcile_usage(actor=owner.actor) == {}


def test_simultaneous_uploads_cannot_fill_the_disk_between_them(owner, monkeypatch):
    monkeypatch.setattr(receiving, "SIMULTANEOUS_SLACK_BYTES", 0)
    owner.limit(storage_limit=20 * MIB)
    with receiving.receiving(owner.actor) as first, receiving.receiving(owner.actor) as second:
        first.receive([b"a" * MIB] * 15)
        with pytest.raises(NeotomaError, match="Send fewer at once"):
            second.receive([b"b" * MIB] * 15)


def test_facts_are_no_way_round_the_storage_quota(owner):
    large = {"entity_type": "task", "properties": {"title": "x" * MIB}}
    assert refusal(owner.post("/v1/entities", json=large)) == (413, "LIMIT_EXCEEDED")
