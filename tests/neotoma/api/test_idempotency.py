import random

import pytest

from neotoma.api import idempotency
from tests.support.api import at_once, ok, refusal, work
from tests.support.routes import Samples, all_routes

KEY = {"Idempotency-Key": "first"}
TASK = {"entity_type": "task", "properties": {"title": "Call"}}


@pytest.mark.parametrize("route", [route for method, route in all_routes() if method == "post" and "v1/" in route])
def test_every_post_replays_its_first_reply_and_writes_nothing_more(owner, superuser, route):
    path, arguments = Samples(owner).request("post", route)
    first = owner.post(path, headers=KEY, **arguments)
    events = superuser.execute("SELECT count(*) FROM events").fetchone()
    second = owner.post(path, headers=KEY, **arguments)

    assert (second.status_code, second.json()) == (first.status_code, ok(first))
    assert [each.headers.get("Idempotent-Replayed") for each in (first, second)] == [None, "true"]
    assert superuser.execute("SELECT count(*) FROM events").fetchone() == events


@pytest.mark.parametrize(
    "request_", [{"url": "/v1/entities", "json": TASK}, {"url": "/v1/sources?file_name=a", "content": b"a"}]
)
def test_twins_sent_together_get_one_reply(owner, request_):
    replies = at_once(6, lambda _: ok(owner.post(headers=KEY, **request_)))
    work()
    assert replies == replies[:1] * 6
    assert len(owner.entities()) == 1


def test_a_key_cannot_be_used_for_another_request(owner):
    ok(owner.upload(b"one", headers=KEY))
    for response in (
        owner.upload(b"two", headers=KEY),
        owner.post("/v1/entities", json=TASK | {"raw_content": "x"}, headers=KEY),
    ):
        assert refusal(response) == (400, "INVALID_REQUEST")
    assert (owner.usage()["total_sources"], owner.entities()) == (1, [])


def test_keys_belong_to_their_tenant(owner, outsider):
    mine, theirs = (ok(tenant.post("/v1/entities", json=TASK, headers=KEY)) for tenant in (owner, outsider))
    assert mine != theirs


def test_a_refusal_does_not_use_the_key_up(owner):
    owner.limit(storage_limit=3)
    assert owner.upload(b"too large", headers=KEY).status_code == 429
    assert owner.post("/v1/entities", json=TASK | {"properties": {}}, headers=KEY).status_code == 422
    assert owner.upload(b"ok", headers=KEY).status_code == 201


def test_a_write_whose_reply_cannot_be_kept_is_not_kept_either(owner, monkeypatch):
    monkeypatch.setattr(idempotency, "_keep", lambda *_: 1 / 0)
    assert owner.post("/v1/entities", json=TASK, headers=KEY).status_code == 500
    assert owner.entities() == []


def test_a_replay_that_waits_gets_the_finished_run(owner):
    first = ok(owner.upload(b"text", headers=KEY))
    work()
    run = ok(owner.upload(b"text", headers=KEY, wait=5))["interpretation"]
    assert (run["run_id"], run["status"]) == (first["interpretation"]["run_id"], "completed")


def test_a_reply_over_64_kb_is_replayed_whole(owner, superuser):
    files = [("file", (random.Random(n).randbytes(500).hex(), b"")) for n in range(200)]
    first, second = (ok(owner.post("/v1/sources/batch", files=files, headers=KEY)) for _ in range(2))
    assert first == second
    assert superuser.execute("SELECT count(*) FROM idempotency_records").fetchone() == (2,)


def test_a_key_is_forgotten_after_a_day(owner, superuser):
    for age, tasks in (("23 hours", 1), ("25 hours", 2)):
        owner.post("/v1/entities", json=TASK, headers=KEY)
        superuser.execute("UPDATE idempotency_records SET created_at = now() - %s::interval", [age])
        idempotency.forget_old_keys()
        owner.post("/v1/entities", json=TASK, headers=KEY)
        assert len(owner.entities()) == tasks
