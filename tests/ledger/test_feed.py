import hashlib
import threading
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from uuid import UUID

import cbor2
import pytest
from blake3 import blake3
from django.db import connection

from ledger import watching
from ledger.events import EventType, append
from neotoma.accounts import create_token
from tenants import broker
from tenants.models import Scope
from tenants.scope import before_commit, tenant_transaction
from tests.support.api import Api, at_once, refusal
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import eventually


def is_intact(event):
    """From the JSON alone, as docs/events.md has it."""
    payload = b64decode(event["payload_cbor"])
    since_epoch = datetime.fromisoformat(event["created_at"]) - datetime(1970, 1, 1, tzinfo=UTC)
    envelope = [
        *(UUID(event["user_id"]).bytes, since_epoch // timedelta(microseconds=1)),
        *(event["event_type"], event["subject_kind"], UUID(event["subject_id"]).bytes),
        *(event["actor"], event["trace_id"], event["span_id"], blake3(payload).digest()),
    ]
    digest = blake3(cbor2.dumps(envelope, canonical=True)).digest()
    chained = hashlib.sha256(bytes.fromhex(event["previous_hash"]) + event["sequence"].to_bytes(8) + digest)
    return chained.hexdigest() == event["hash"] and cbor2.loads(payload) == event["payload"]


def head(tenant):
    return tenant.read("/v1/events", limit=1)["head"]["sequence"]


def types(events):
    return [event["event_type"].removeprefix("v1.") for event in events]


def test_a_client_can_check_the_chain_by_itself(owner):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    events = owner.every("/v1/events", limit=3)

    assert [event["sequence"] for event in events] == list(range(1, len(events) + 1))
    assert [event["previous_hash"] for event in events] == ["0" * 64] + [event["hash"] for event in events[:-1]]
    assert all(map(is_intact, events))
    assert owner.read("/v1/events")["head"] == {"sequence": len(events), "hash": events[-1]["hash"]}
    assert not is_intact(events[3] | {"actor": "system"})


def test_a_filtered_feed_can_be_checked_too_and_moves_past_what_it_leaves_out(owner):
    first, _ = owner.store(b"one"), owner.store(b"two")
    owner.delete(f"/v1/sources/{first}")
    owner.write("task", title="Call")

    events = owner.every("/v1/events", event_type="v1.source.*,v1.token.created", limit=1)
    assert types(events) == ["token.created", "source.created", "source.created", "source.archived"]
    assert all(map(is_intact, events))
    feed = owner.read("/v1/events", subject_id=first)
    assert (types(feed["results"]), feed["next_since"]) == (["source.created", "source.archived"], head(owner))
    created, archived = feed["results"]
    assert owner.every("/v1/events", trace_id=archived["trace_id"]) == [archived]
    span = {"after": created["created_at"], "before": archived["created_at"]}
    assert owner.every("/v1/events", subject_kind="source", actor=created["actor"], **span) == events[1:3]


def test_a_follower_gets_each_event_once_under_concurrent_writers(owner):
    expected = head(owner) + 6 * 8

    def act(number):
        if number:
            return [owner.store(f"{number} {turn}".encode()) for turn in range(8)]
        seen, since = [], 0
        while since < expected:
            feed = owner.read("/v1/events", since=since, wait=30, limit=7)
            seen, since = seen + feed["results"], feed["next_since"]
        return seen

    assert [event["sequence"] for event in at_once(7, act)[0]] == list(range(1, expected + 1))


def test_an_event_that_is_slow_to_commit_is_not_overtaken(owner):
    since, written, finish = head(owner), threading.Event(), threading.Event()

    def act(number):
        if number == 0:
            with tenant_transaction(owner.actor):
                append(owner.actor, EventType.TENANT_PASSWORD_SET, owner.actor.user_id)
                before_commit(lambda: (written.set(), finish.wait(30)))
        written.wait(30)
        if number == 1:
            owner.store(b"later")
        if number == 2:
            meanwhile = owner.read("/v1/events", since=since, wait=0.2)
            finish.set()
            return meanwhile["results"], meanwhile["next_since"]
        return None

    assert at_once(3, act)[2] == ([], since)
    assert types(owner.every("/v1/events", since=since)) == ["tenant.password_set", "source.created"]


def test_waiters_outnumber_the_pool_need_no_broker_and_wake_only_for_their_event(owner, outsider, monkeypatch):
    monkeypatch.setattr(broker, "_resting_until", float("inf"))
    since, crowd = head(owner), connection.pool.max_size + 5
    with ThreadPoolExecutor(crowd) as threads:
        query = {"since": since, "wait": 50, "event_type": "v1.source.created"}
        replies = [threads.submit(owner.read, "/v1/events", **query) for _ in range(crowd)]
        eventually(lambda: len(watching._waiting) == crowd)
        outsider.store(b"another tenant's")
        owner.write("task", title="Another type")
        eventually(lambda: [sequence for _, sequence in list(watching._waiting.values())] == [since + 1] * crowd)
        source_id = owner.store(b"this one")
    assert [[event["subject_id"] for event in each.result()["results"]] for each in replies] == [[source_id]] * crowd


def test_past_the_cap_on_waiters_the_answer_comes_without_waiting(owner, settings, monkeypatch):
    settings.MAX_WAITERS = 0
    monkeypatch.setattr("ledger.feed.wait_for_growth", None)
    assert owner.read("/v1/events", since=head(owner), wait=120)["results"] == []


def test_a_follower_that_is_ahead_of_the_ledger_can_tell(owner):
    feed = owner.read("/v1/events", since=1000)
    assert (feed["results"], feed["next_since"], feed["head"]["sequence"]) == ([], 1000, 3)


@pytest.mark.parametrize("route", ["/v1/events", "/v1/audit"])
def test_bad_input_is_refused(owner, route):
    for query in (
        *("since=-1", f"since={2**63}", "since=x", "wait=nan", "wait=121", "limit=0", "cursor=eA", "actor=%00"),
        *("event_type=v1.run.complete", "event_type=[", "event_type=,", "subject_id=1", "access=maybe", "after=noon"),
        "before=0001-01-01T00:00:00%2B14:00",
    ):
        assert refusal(owner.get(f"{route}?{query}")) == (400, "INVALID_REQUEST"), query


def test_the_audit_view_shows_who_downloaded_what(owner):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    reader, source = Api(create_token(actor=owner.actor, scope=Scope.READ).secret), f"/v1/sources/{run['source_id']}"
    owner.get(f"{source}/content")
    reader.get(f"{source}/content", headers={"Range": "bytes=2-5"})
    reader.get(f"{source}/text")
    reader.get(f"/v1/runs/{run['run_id']}/text")

    downloads = owner.every("/v1/audit", access=True, limit=3)
    assert [event["payload"] for event in downloads] == [
        *[{"part": "text", "range": None}] * 2,
        {"part": "content", "range": [2, 6]},
        {"part": "content", "range": None},
    ]
    assert {event["subject_id"] for event in downloads} == {run["source_id"]}
    assert downloads[0]["actor"] == downloads[2]["actor"] != downloads[3]["actor"]
    assert downloads + owner.every("/v1/audit", access=False) == owner.every("/v1/events")[::-1]


def test_a_request_that_gets_no_bytes_is_no_download(owner, outsider):
    run = owner.ingest(b"bytes")
    artifact = owner.every(f"/v1/runs/{run['run_id']}/artifacts")[0]["path"]
    for path in files_in("objects"):
        path.unlink()
    for path in (f"/v1/sources/{run['source_id']}/content", f"/v1/runs/{run['run_id']}/text", artifact):
        replies = [owner.head(path), outsider.get(path)]
        replies += [owner.get(path, headers=each) for each in ({"If-None-Match": "*"}, {"Range": "bytes=9-"}, {})]
        assert [each.status_code for each in replies] == [200, 404, 304, 416, 500], path
    assert [owner.head(f"/v1/entities/export?order={name}").status_code for name in ("title", "none")] == [200, 400]
    assert owner.every("/v1/audit", access=True) == []
