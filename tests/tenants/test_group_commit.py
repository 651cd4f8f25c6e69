"""Writes that share a transaction must each end as they would have alone."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import OperationalError, connections

from interpretation import ingest
from neotoma.auditing.verifying import verify_tenant
from observations import structured
from tenants import group_commit as grouping
from tenants.errors import Code, NeotomaError
from tenants.group_commit import GroupCommit
from tests.support.api import at_once, ok, refusal
from tests.support.servers import eventually

PAYMENT = {"account": "DE00 1234", "date": "2025-01-02", "amount": "-4.20", "description": "Coffee"}


def queued(group_commit):
    return sum(1 + len(followers) for followers in list(group_commit._waiting.values()))


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(grouping, "PATIENCE_SECONDS", 60)


@pytest.fixture
def together(connect_as):
    """Calls the first, and while a lock holds that up, the others. These then form one group, in their order."""

    def alone(call):
        try:
            return call()
        finally:
            connections.close_all()

    def together_(group_commit, *calls):
        with ThreadPoolExecutor(len(calls)) as threads, connect_as("postgres") as holder:
            with holder.transaction():
                holder.execute("LOCK ledger_heads")
                futures = []
                for call in calls:
                    futures.append(threads.submit(alone, call))
                    eventually(lambda: queued(group_commit) == len(futures))
                    eventually(lambda: holder.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount)
            return [future.result() for future in futures]

    return together_


def uploads(owner, *contents):
    return [lambda content=content: owner.upload(content) for content in contents]


def writes(owner, entity_type, *all_properties):
    bodies = [{"entity_type": entity_type, "properties": properties} for properties in all_properties]
    return [lambda body=body: owner.post("/v1/entities", json=body) for body in bodies]


def traces(superuser, event_type):
    return [row[0] for row in superuser.execute(f"SELECT trace_id FROM events WHERE event_type = '{event_type}'")]


def test_uploads_share_a_commit_and_keep_their_own_traces(owner, together, superuser):
    replies = together(ingest._uploads, *uploads(owner, b"first", b"second", b"third", b"second", b"first"))

    assert [reply.status_code for reply in replies] == [201, 201, 201, 200, 200]
    assert [owner.download(reply.json()["source_id"]) for reply in replies[1:4]] == [b"second", b"third", b"second"]
    assert superuser.execute("SELECT count(DISTINCT xmin::text) FROM sources").fetchone() == (2,)
    own = {reply.headers["X-Trace-Id"] for reply in replies[:3]}
    assert set(traces(superuser, "v1.source.created")) == set(traces(superuser, "v1.run.created")) == own
    assert (owner.usage()["total_bytes"], owner.usage()["interpretation_count_month"]) == (16, 3)
    assert verify_tenant(owner.actor.user_id).problems == []


def test_an_upload_that_does_not_fit_fails_alone(owner, together):
    owner.limit(storage_limit=20)

    replies = together(ingest._uploads, *uploads(owner, b"first", b"second", b"much too long to fit", b"third"))

    assert [reply.status_code for reply in replies] == [201, 201, 429, 201]
    assert owner.usage()["total_bytes"] == 16


def test_structured_writes_share_a_commit_and_each_is_its_own_batch(owner, together, superuser):
    other = PAYMENT | {"amount": "-1.00"}

    replies = together(structured._single_writes, *writes(owner, "transaction", other, PAYMENT, PAYMENT, other))

    # In one batch, the equal payments would be two.
    ids = [ok(reply)["entity_id"] for reply in replies]
    assert ids[0] == ids[3] != ids[1] == ids[2]
    counts = "SELECT count(DISTINCT xmin::text), count(DISTINCT batch_id) FROM observations"
    assert superuser.execute(counts).fetchone() == (2, 4)
    assert set(traces(superuser, "v1.batch.observed")) == {reply.headers["X-Trace-Id"] for reply in replies}
    assert verify_tenant(owner.actor.user_id).problems == []


def test_within_a_group_the_later_write_decides_and_the_first_restores(owner, together, superuser):
    desk = {"emails": ["desk@example.com"]}
    entity_id = owner.write("contact", **desk)
    owner.delete(f"/v1/entities/{entity_id}")
    stated = [{"name": "Somebody"}, {"name": "Else"}, desk | {"title": "Porter"}, desk | {"title": "Clerk"}]

    replies = together(structured._single_writes, *writes(owner, "contact", *stated))

    assert owner.fields(entity_id)["title"] == "Clerk"
    assert traces(superuser, "v1.entity.restored") == [replies[2].headers["X-Trace-Id"]]
    assert verify_tenant(owner.actor.user_id).problems == []


def test_an_invalid_write_fails_alone(owner, together):
    stated = [{"name": "First"}, {"name": "Second"}, {"emails": 7}, {"name": "Third"}]

    replies = together(structured._single_writes, *writes(owner, "contact", *stated))

    assert refusal(replies[2]) == (422, "SCHEMA_VIOLATION")
    assert sorted(each["fields"]["name"] for each in owner.entities("contact")) == ["First", "Second", "Third"]


def test_a_write_does_not_wait_out_a_group_that_is_stuck(owner, superuser, monkeypatch):
    monkeypatch.setattr(grouping, "PATIENCE_SECONDS", 0.01)
    valid, invalid = writes(owner, "contact", {"name": "First"}, {"emails": 7})

    def act(number):
        if number:
            return valid().status_code
        eventually(lambda: superuser.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount)
        refused = invalid()
        superuser.execute("ROLLBACK")
        return refused.status_code

    superuser.execute("BEGIN; LOCK ledger_heads")
    assert at_once(2, act) == [422, 201]


@pytest.mark.parametrize(
    ("error", "tried_alone"),
    [
        (OperationalError("The commit may have happened."), False),
        (NeotomaError(Code.UNAVAILABLE, "One of them needs the store."), True),
    ],
)
def test_a_failed_group_is_tried_again_only_if_it_was_surely_rolled_back(error, tried_alone):
    seen = []

    def work(key, items):
        seen.append(list(items))
        if items == ["first"]:
            eventually(lambda: queued(group_commit) == 3)
        if len(items) == 2:
            raise error
        return items

    group_commit = GroupCommit(work)
    with ThreadPoolExecutor(3) as threads:
        first = threads.submit(group_commit.do, "key", "first")
        eventually(lambda: seen)
        others = [threads.submit(group_commit.do, "key", "other") for _ in range(2)]

    assert first.result() == "first"
    assert [each.exception() or each.result() for each in others] == ["other" if tried_alone else error] * 2
    assert group_commit.do("key", "later") == "later"
    assert seen == [["first"], ["other", "other"], *[["other"]] * 2 * tried_alone, ["later"]]
