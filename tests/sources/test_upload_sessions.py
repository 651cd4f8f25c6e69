from collections import Counter

import pytest

from sources.upload_sessions import expire_sessions
from tests.support.api import at_once, ok, refusal, work
from tests.support.samples import CONTACTS_CSV, files_in

SIZE = len(CONTACTS_CSV)


class Upload:
    def __init__(self, tenant, **body):
        self.tenant = tenant
        opened = ok(tenant.post("/v1/uploads", json={"file_name": "contacts.csv", "byte_size": SIZE} | body))
        assert opened["offset"] == 0
        self.path = f"/v1/uploads/{opened['upload_id']}"

    def send(self, start, stop, content=None, total=SIZE):
        content = CONTACTS_CSV[start:stop] if content is None else content
        return self.tenant.patch(
            self.path, content=content, headers={"Content-Range": f"bytes {start}-{stop - 1}/{total}"}
        )

    def offset(self):
        return self.tenant.read(self.path)["offset"]

    def complete(self):
        return self.tenant.post(f"{self.path}/complete")


def storage(tenant):
    usage = tenant.usage()
    return usage["total_bytes"], usage["reserved_bytes"]


@pytest.mark.parametrize("store", ["local", "s3"])
def test_chunks_add_up_to_a_source_with_the_options_given_at_the_start(owner, request, store):
    if store == "s3":
        request.getfixturevalue("s3")
    upload = Upload(owner, options={"source_metadata": {"a": 1}, "interpretation_config": {"locale": "fr"}})
    assert [ok(upload.send(*span))["offset"] for span in ((0, 10), (10, SIZE))] == [10, SIZE]
    assert storage(owner) == (0, SIZE)

    response = upload.complete()

    source = response.json()
    assert (response.status_code, source["file_name"], source["source_metadata"]) == (201, "contacts.csv", {"a": 1})
    run = owner.finish(source["interpretation"])
    assert (run["entity_count"], run["interpretation_config"]["locale"]) == (2, "fr")
    assert owner.download(source["source_id"]) == CONTACTS_CSV
    assert (storage(owner), files_in("spool")) == ((SIZE, 0), [])


def test_a_resent_or_overlapping_chunk_adds_only_what_is_new(owner):
    upload = Upload(owner)
    assert [ok(upload.send(*span))["offset"] for span in ((0, 10), (0, 10), (2, 5), (5, SIZE))] == [10, 10, 10, SIZE]
    assert owner.download(ok(upload.complete())["source_id"]) == CONTACTS_CSV


@pytest.mark.parametrize(
    ("chunk", "reason"),
    [
        ({"start": 11, "stop": 20}, "gap"),
        ({"start": 10, "stop": 20, "content": b"short"}, "does not have the 10 bytes"),
        ({"start": 10, "stop": 20, "content": b"far too long for it"}, "does not have the 10 bytes"),
        ({"start": 10, "stop": SIZE + 1, "content": b"x" * (SIZE - 9)}, "does not fit"),
        ({"start": 10, "stop": 20, "total": 999}, "does not fit"),
    ],
)
def test_a_bad_chunk_names_the_offset_and_spoils_nothing(owner, chunk, reason):
    upload = Upload(owner)
    upload.send(0, 10)

    response = upload.send(**chunk)

    assert (*refusal(response), response.json()["offset"], upload.offset()) == (400, "INVALID_REQUEST", 10, 10)
    assert reason in response.json()["detail"]
    assert [path.stat().st_size for path in files_in("spool")] == [10]
    upload.send(10, SIZE)
    assert owner.download(ok(upload.complete())["source_id"]) == CONTACTS_CSV


def test_it_cannot_be_completed_early(owner):
    upload = Upload(owner)
    upload.send(0, 10)
    assert (*refusal(upload.complete()), upload.complete().json()["offset"]) == (400, "INVALID_REQUEST", 10)


def test_racing_chunks_and_completions_make_one_whole_source(owner):
    upload = Upload(owner)
    at_once(4, lambda _: ok(upload.send(0, SIZE)))
    responses = at_once(4, lambda _: upload.complete())
    work()

    assert Counter(response.status_code for response in responses) == {201: 1, 200: 3}
    (source_id,) = {response.json()["source_id"] for response in responses}
    assert ok(upload.send(0, SIZE, content=b"x" * SIZE))["source_id"] == source_id
    assert (owner.download(source_id), storage(owner)) == (CONTACTS_CSV, (SIZE, 0))


def test_an_open_upload_holds_its_share_of_the_quota_until_it_is_cancelled(owner):
    owner.limit(storage_limit=SIZE)
    upload = Upload(owner)
    upload.send(0, 10)
    assert refusal(owner.upload(b"x")) == (429, "STORAGE_QUOTA_EXCEEDED")
    assert refusal(owner.post("/v1/uploads", json={"byte_size": 1})) == (429, "STORAGE_QUOTA_EXCEEDED")

    assert owner.delete(upload.path).status_code == 204

    assert (storage(owner), files_in("spool")) == ((0, 0), [])
    assert refusal(upload.send(10, 20)) == (404, "NOT_FOUND")


def test_a_reservation_is_honoured_after_the_limit_was_lowered(owner):
    upload = Upload(owner)
    upload.send(0, SIZE)
    owner.limit(storage_limit=1)
    assert upload.complete().status_code == 201


def test_completing_a_duplicate_is_free(owner):
    owner.store(CONTACTS_CSV)
    upload = Upload(owner)
    upload.send(0, SIZE)
    assert (upload.complete().status_code, storage(owner)) == (200, (SIZE, 0))


def test_the_sweep_expires_only_abandoned_uploads(owner, superuser):
    abandoned, finished, resumed = Upload(owner), Upload(owner), Upload(owner)
    abandoned.send(0, 10)
    finished.send(0, SIZE)
    finished.complete()
    superuser.execute("UPDATE upload_sessions SET expires_at = now() - interval '1 second'")
    resumed.send(0, 10)

    at_once(2, lambda _: expire_sessions())

    assert [owner.get(upload.path).status_code for upload in (abandoned, finished, resumed)] == [404, 404, 200]
    assert storage(owner) == (SIZE, SIZE)
    assert len(files_in("spool")) == 1


@pytest.mark.parametrize(
    ("size", "expected"), [(0, 400), (-1, 400), ("many", 400), (5 * 1024**3 + 1, 413), (10**30, 413)]
)
def test_an_impossible_size_is_refused(owner, size, expected):
    assert refusal(owner.post("/v1/uploads", json={"byte_size": size}))[0] == expected
