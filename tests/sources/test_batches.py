from collections import Counter

from tests.support.api import at_once, ok, refusal
from tests.support.samples import CONTACTS_CSV, files_in

MIB = 1024**2


def send(tenant, *contents, **request):
    files = [("file", (f"{number}.txt", content)) for number, content in enumerate(contents)]
    return tenant.post("/v1/sources/batch", files=files, **request)


def outcomes(response):
    results = ok(response)["results"]
    assert [result["file_name"] for result in results][:1] == ["0.txt"]
    return [
        each["error"]["code"] if "error" in each else "duplicate" if each["deduplicated"] else "new" for each in results
    ]


def test_each_file_gets_its_own_result_in_order(owner, settings):
    settings.MAX_SOURCE_BYTES = 100
    owner.limit(storage_limit=120)
    response = send(owner, CONTACTS_CSV, b"", CONTACTS_CSV, b"x" * 101, b"y" * 99, b"last")

    assert outcomes(response) == [
        "new",
        "INVALID_REQUEST",
        "duplicate",
        "LIMIT_EXCEEDED",
        "STORAGE_QUOTA_EXCEEDED",
        "new",
    ]
    results = response.json()["results"]
    assert owner.download(results[-1]["source_id"]) == b"last"
    assert owner.finish(results[0]["interpretation"])["entity_count"] == 2
    assert (owner.usage()["total_bytes"], files_in("spool")) == (len(CONTACTS_CSV) + 4, [])


def test_duplicates_take_none_of_the_room_that_later_files_need(owner):
    old, new, too_much = b"a" * 2 * MIB, b"b" * 2 * MIB, b"c" * 2 * MIB
    owner.limit(storage_limit=4 * MIB)
    owner.store(old, "0.txt")
    response = send(owner, old, new, new, too_much, data={"interpret": "false"})
    assert outcomes(response) == ["duplicate", "new", "duplicate", "STORAGE_QUOTA_EXCEEDED"]


def test_options_apply_to_every_file_and_runs_take_the_bulk_lane(owner, superuser):
    results = ok(send(owner, b"one", b"two", data={"source_metadata": '{"a": 1}'}))["results"]
    assert [result["source_metadata"] for result in results] == [{"a": 1}] * 2
    assert superuser.execute("SELECT lane FROM interpretation_runs").fetchall() == [("bulk",)] * 2


def test_too_many_files_store_none(owner, settings):
    settings.MAX_BATCH_FILES = 2
    assert refusal(send(owner, b"1", b"2", b"3")) == (413, "LIMIT_EXCEEDED")
    assert owner.usage()["total_sources"] == 0
    assert outcomes(send(owner, b"1", b"2")) == ["new", "new"]


def test_a_batch_that_is_cut_off_stores_none(owner):
    part = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    response = owner.post(
        "/v1/sources/batch",
        content=part + b"whole\r\n" + part + b"hal",
        headers={"Content-Type": "multipart/form-data; boundary=b"},
    )
    assert refusal(response) == (400, "INVALID_REQUEST")
    assert (owner.usage()["total_sources"], files_in("spool")) == (0, [])


def test_a_file_that_the_quota_refuses_leaves_nothing_in_the_store(owner):
    owner.limit(storage_limit=10)
    response = send(owner, b"123456", b"abcdef", b"xyz", data={"interpret": "false"})
    assert outcomes(response) == ["new", "STORAGE_QUOTA_EXCEEDED", "new"]
    assert (len(files_in("objects")), owner.usage()["total_bytes"], owner.usage()["total_sources"]) == (2, 9, 2)


def test_batches_of_the_same_files_in_opposite_orders_store_each_once(owner):
    contents = [b"file %d" % number for number in range(120)]
    replies = at_once(2, lambda number: send(owner, *contents[:: 1 - 2 * number], data={"interpret": "false"}))
    assert Counter(outcome for reply in replies for outcome in outcomes(reply)) == {"new": 120, "duplicate": 120}
    assert (owner.usage()["total_sources"], owner.usage()["total_bytes"]) == (120, sum(map(len, contents)))
