"""Structured writes in batches, and with a file attached."""

import base64

from interpretation.ways_in import attach_raw_content
from observations import bulk
from tests.support.api import ok, refusal
from tests.support.samples import INVOICE

TASK = {"entity_type": "task", "properties": {"title": "Call"}}


def batch(tenant, entities, **options):
    return tenant.post("/v1/entities/batch", json={"entities": entities, **options})


def test_a_batch_is_one_event_with_a_result_for_each_entity_in_order(owner, superuser, monkeypatch):
    monkeypatch.setattr(bulk, "BATCH_ROWS", 2)
    known = owner.write("company", name="Example")
    companies = [{"name": "Sample"}, {"name": "Example Ltd"}, {"name": "sample", "website": "sample.example"}]
    entities = [{"entity_type": "company", "properties": each} for each in companies]

    results = ok(batch(owner, [*entities, TASK], source_agent_id="importer"))["results"]

    sample, example, sample_again, task = (each["entity_id"] for each in results)
    assert (example, sample_again) == (known, sample)
    assert (owner.fields(sample), owner.fields(task)) == (companies[2], TASK["properties"])
    assert owner.every(f"/v1/entities/{task}/observations")[0]["source_agent_id"] == "importer"
    assert superuser.execute("SELECT count(*) FROM events WHERE subject_kind = 'batch'").fetchone() == (2,)


def test_one_bad_entity_fails_the_whole_batch_and_is_named(owner, settings):
    response = batch(owner, [TASK, {"entity_type": "invoice", "properties": INVOICE | {"total": "banana"}}])
    assert (*refusal(response), response.json()["index"], response.json()["field"]) == (
        422,
        "SCHEMA_VIOLATION",
        1,
        "total",
    )
    for bad in (None, "task", {}, TASK | {"properties": []}, TASK | {"entity_type": 1}, TASK | {"raw_content": "x"}):
        response = batch(owner, [TASK, bad])
        assert (*refusal(response), response.json()["index"]) == (400, "INVALID_REQUEST", 1)
    assert (
        refusal(batch(owner, TASK)) == refusal(batch(owner, [TASK], source_agent_id="\0")) == (400, "INVALID_REQUEST")
    )
    settings.MAX_BATCH_ENTITIES = 2
    assert refusal(batch(owner, [TASK] * 3)) == (413, "LIMIT_EXCEEDED")
    assert ok(batch(owner, [])) == {"results": []}
    assert owner.entities() == []


def test_equal_payments_in_a_batch_stay_two_and_sending_it_again_adds_none(owner):
    payment = {"entity_type": "transaction", "properties": {"account": "main", "date": "2025-01-31", "amount": "-4.20"}}
    for _ in range(2):
        ok(batch(owner, [payment, payment]))
    assert len(owner.entities()) == 2


def test_attached_bytes_are_kept_unread_under_their_name_and_agent(owner):
    content = bytes(range(256))
    attachment = {"raw_content_base64": base64.b64encode(content).decode(), "raw_file_name": "memo.bin"}
    written = ok(owner.post("/v1/entities", json=TASK | attachment | {"source_agent_id": "assistant"}))

    provenance = owner.read(f"/v1/entities/{written['entity_id']}/provenance/title")
    source = provenance["source"]
    assert (source["source_id"], source["file_name"], source["current_run_id"]) == (
        written["source_id"],
        "memo.bin",
        None,
    )
    assert source["source_agent_id"] == provenance["observation"]["source_agent_id"] == "assistant"
    assert owner.download(written["source_id"]) == content


def test_a_stream_over_the_inline_limit_can_back_a_write_but_not_another_tenants(owner, outsider, settings):
    settings.MAX_INLINE_BYTES = 100
    source_id = str(attach_raw_content(actor=owner.actor, content=(b"x" * 100 for _ in range(3)), **TASK))

    assert ok(owner.post("/v1/entities", json=TASK | {"source_id": source_id}))["source_id"] == source_id
    assert owner.download(source_id) == b"x" * 300
    assert refusal(outsider.post("/v1/entities", json=TASK | {"source_id": source_id})) == (404, "NOT_FOUND")


def test_a_bad_attachment_leaves_nothing_behind(owner):
    for bad in (
        {"raw_content_base64": "not base64!"},
        {"raw_content_base64": "eA==", "raw_content": "x"},
        {"raw_file_name": "memo.txt"},
        {"raw_file_path": "memo.txt"},
        {"raw_content": "x", "source_agent_id": "a" * 201},
    ):
        assert refusal(owner.post("/v1/entities", json=TASK | bad)) == (400, "INVALID_REQUEST")
    assert (owner.usage()["total_sources"], owner.entities()) == (0, [])
