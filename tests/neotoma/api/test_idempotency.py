import random

import pytest

from neotoma.api import idempotency
from tests.support.api import at_once, ok, openapi, refusal, work
from tests.support.samples import INVOICE

KEY = {"Idempotency-Key": "first"}
TASK = {"entity_type": "task", "properties": {"title": "Call"}}


def test_every_post_replays_its_first_reply_and_writes_nothing_more(owner, superuser):
    source_id, archived_id, invoice_id = owner.store(b"one"), owner.store(b"two"), owner.write("invoice", **INVOICE)
    owner.delete(f"/v1/sources/{archived_id}")
    upload_id = ok(owner.post("/v1/uploads", json={"byte_size": 1}))["upload_id"]
    owner.patch(f"/v1/uploads/{upload_id}", content=b"x", headers={"Content-Range": "bytes 0-0/1"})
    requests = {
        "/v1/sources": ({}, {"files": {"file": b"three"}}),
        "/v1/sources/batch": ({}, {"files": [("file", b"four"), ("file", b"")]}),
        "/v1/sources/{source_id}/reinterpret": ({"source_id": source_id}, {}),
        "/v1/sources/{source_id}/restore": ({"source_id": archived_id}, {}),
        "/v1/uploads": ({}, {"json": {"byte_size": 5}}),
        "/v1/uploads/{upload_id}/complete": ({"upload_id": upload_id}, {}),
        "/v1/entities": ({}, {"json": TASK | {"raw_content": "five"}}),
        "/v1/entities/{entity_id}/corrections": ({"entity_id": invoice_id}, {"json": {"field": "tax", "value": "1"}}),
    }
    assert requests.keys() == {path for path, methods in openapi()["paths"].items() if "post" in methods}

    for path, (ids, request) in requests.items():
        first = owner.post(path.format(**ids), headers={"Idempotency-Key": path}, **request)
        events = superuser.execute("SELECT count(*) FROM events").fetchone()
        second = owner.post(path.format(**ids), headers={"Idempotency-Key": path}, **request)

        assert (second.status_code, second.json()) == (first.status_code, ok(first)), path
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
