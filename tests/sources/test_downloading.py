import hashlib
from pathlib import Path

import pytest

from tests.support.api import ok, refusal
from tests.support.samples import CONTACTS_CSV, files_in

CONTENT = b"0123456789"
ETAG = f'"{hashlib.sha256(CONTENT).hexdigest()}"'


@pytest.fixture
def get(owner):
    source_id = owner.store(CONTENT)
    return lambda method="GET", **headers: owner.request(
        method, f"/v1/sources/{source_id}/content", headers={k.replace("_", "-"): v for k, v in headers.items()}
    )


@pytest.mark.parametrize(
    ("asked", "content", "content_range"),
    [
        ("bytes=2-4", b"234", "bytes 2-4/10"),
        ("bytes=0-0", b"0", "bytes 0-0/10"),
        ("bytes=7-", b"789", "bytes 7-9/10"),
        ("bytes=-2", b"89", "bytes 8-9/10"),
        ("bytes=8-99", b"89", "bytes 8-9/10"),
        ("bytes=-99", CONTENT, "bytes 0-9/10"),
    ],
)
def test_a_range_gives_those_bytes(get, asked, content, content_range):
    response = get(Range=asked)
    assert (response.status_code, response.content, response.headers["Content-Range"]) == (206, content, content_range)
    assert response.headers["Content-Length"] == str(len(content))


@pytest.mark.parametrize("asked", ["bytes=10-", "bytes=10-20", "bytes=-0"])
def test_a_range_outside_the_file_is_unsatisfiable(get, asked):
    response = get(Range=asked)
    assert (*refusal(response), response.headers["Content-Range"]) == (416, "INVALID_REQUEST", "bytes */10")


@pytest.mark.parametrize(
    "asked", ["bytes=5-2", "bytes=0-1,4-5", "lines=1-2", "bytes=-", "bytes=" + "9" * 5000 + "-"], ids=range(5)
)
def test_a_range_that_is_not_understood_gives_everything(get, asked):
    response = get(Range=asked)
    assert (response.status_code, response.content) == (200, CONTENT)


def test_the_etag_is_the_hash_and_validates(get):
    assert get().headers["ETag"] == ETAG
    assert get(If_None_Match=f'"other", {ETAG}').status_code == 304
    assert get(Range="bytes=0-1", If_Range=ETAG).content == b"01"
    assert get(Range="bytes=0-1", If_Range='"other"').content == CONTENT


def test_head_gives_the_size_without_the_bytes(get):
    response = get("HEAD")
    assert (response.headers["Content-Length"], response.content) == ("10", b"")


def test_uploaded_html_cannot_run_in_our_origin(owner):
    headers = owner.get(f"/v1/sources/{owner.store(b'<html><script>1</script>', 'page.html')}/content").headers
    assert headers["Content-Disposition"].startswith("attachment")
    assert headers["Content-Security-Policy"].startswith("sandbox")
    assert headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(CONTENT[::-1])], ids=["lost", "altered"])
def test_damaged_bytes_are_an_error_until_they_are_uploaded_again(owner, get, damage):
    damage(files_in("objects")[0])
    assert refusal(get()) == (500, "SYSTEM_ERROR")
    assert ok(owner.upload(CONTENT))["deduplicated"]
    assert get().content == CONTENT


def test_an_object_that_s3_lost_is_stored_again_by_a_duplicate(owner, s3):
    source = ok(owner.upload(CONTENT))
    s3.store().delete(f"sources/{owner.actor.user_id}/{source['content_hash']}")
    assert owner.download(owner.store(CONTENT)) == CONTENT


def test_a_large_download_that_was_altered_breaks_off_before_its_end(owner):
    source_id = owner.store(bytes(3 << 20))
    files_in("objects")[0].write_bytes(b"x" * (3 << 20))
    with pytest.raises(FileNotFoundError):
        owner.download(source_id)


def test_archiving_takes_the_facts_out_and_restoring_brings_them_back(owner):
    source_id = owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"]
    before = owner.entities()

    assert ok(owner.delete(f"/v1/sources/{source_id}"))["archived_at"]
    assert owner.entities() == owner.every("/v1/sources") == []
    assert [source["source_id"] for source in owner.every("/v1/sources", archived="true")] == [source_id]
    assert owner.download(source_id) == CONTACTS_CSV
    assert "archived" in owner.post(f"/v1/sources/{source_id}/reinterpret").json()["detail"]

    assert ok(owner.post(f"/v1/sources/{source_id}/restore"))["archived_at"] is None
    assert owner.entities() == before


def test_uploading_an_archived_source_again_restores_it(owner):
    source_id = owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"]
    owner.delete(f"/v1/sources/{source_id}")
    again = ok(owner.upload(CONTACTS_CSV, "contacts.csv"))
    assert (again["deduplicated"], again["archived_at"], len(owner.entities())) == (True, None, 2)
