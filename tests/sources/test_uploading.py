import base64
import hashlib
import json
import os
from collections import Counter

import pytest
from blake3 import blake3

from tests.support.api import at_once, ok, refusal
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF, files_in

CONTENT = bytes(range(256)) * 40 + b"\r\n--boundary\r\n"
OPTIONS = {"file_name": "named.bin", "interpret": False, "source_metadata": {"batch": 7}}
AS_TEXT = {name: value if isinstance(value, str) else json.dumps(value) for name, value in OPTIONS.items()}
WAYS = {
    "raw": {"params": AS_TEXT, "content": CONTENT},
    "raw sent as a form": {
        "params": AS_TEXT,
        "content": CONTENT,
        "headers": {"Content-Type": "application/x-www-form-urlencoded"},
    },
    "raw sent as multipart": {
        "params": AS_TEXT,
        "content": CONTENT,
        "headers": {"Content-Type": "multipart/form-data"},
    },
    "multipart": {"data": AS_TEXT, "files": {"file": ("other.bin", CONTENT)}},
    "base64": {"json": OPTIONS | {"content": base64.encodebytes(CONTENT).decode()}},
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_stores_the_same_source(owner, settings, way):
    response = owner.post("/v1/sources", **WAYS[way])

    source = response.json()
    assert response.status_code == 201
    assert source["content_hash"] == hashlib.sha256(CONTENT).hexdigest()
    assert source["blake3_hash"] == blake3(CONTENT).hexdigest()
    assert (source["file_name"], source["byte_size"], source["source_metadata"]) == (
        "named.bin",
        len(CONTENT),
        {"batch": 7},
    )
    assert (source["storage_status"], source["deduplicated"], source["interpretation"]) == ("uploaded", False, None)
    assert owner.download(source["source_id"]) == CONTENT
    assert files_in("objects") == [
        settings.DATA_DIR / f"objects/sources/{owner.actor.user_id}/{source['content_hash']}"
    ]
    assert files_in("spool") == []


def test_a_duplicate_returns_the_first_source_and_its_run(owner):
    run = owner.ingest(CONTACTS_CSV, "first.csv")
    again = owner.upload(CONTACTS_CSV, "second.csv")

    assert again.status_code == 200
    assert (again.json()["source_id"], again.json()["file_name"]) == (run["source_id"], "first.csv")
    assert again.json()["interpretation"] == run
    assert owner.usage()["interpretation_count_month"] == 1


def test_a_duplicate_of_an_unread_source_starts_its_first_run(owner):
    source_id = owner.store(CONTACTS_CSV, "contacts.csv")
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    assert (run["source_id"], run["entity_count"]) == (source_id, 2)


def test_tenants_do_not_share_sources(owner, outsider):
    owner.store(b"same")
    assert outsider.upload(b"same").status_code == 201
    assert len(files_in("objects")) == 2


@pytest.mark.parametrize("store", ["local", "s3"])
def test_eight_simultaneous_uploads_make_one_source_one_charge_and_one_run(owner, request, store):
    if store == "s3":
        request.getfixturevalue("s3")
    responses = at_once(8, lambda _: owner.another_caller().upload(CONTACTS_CSV, "contacts.csv"))

    assert Counter(response.status_code for response in responses) == {201: 1, 200: 7}
    assert len({(reply["source_id"], reply["interpretation"]["run_id"]) for reply in map(ok, responses)}) == 1
    usage = owner.usage()
    assert (usage["total_sources"], usage["total_bytes"], usage["interpretation_count_month"]) == (
        1,
        len(CONTACTS_CSV),
        1,
    )
    assert files_in("spool") == []


@pytest.mark.parametrize("way", ["raw", "multipart"])
@pytest.mark.parametrize(
    ("name", "in_header"),
    [
        ("請" * 200 + ".txt", f"""filename="{"_" * 78}.txt"; filename*=UTF-8''{"%E8%AB%8B" * 78}.txt"""),
        ('a "quoted"; name.txt', 'filename="a _quoted__ name.txt"'),
        ("line\r\nSet-Cookie: x.txt", 'filename="line__Set-Cookie_ x.txt"'),
        ("../../etc/passwd", 'filename="passwd"'),
        ("..", 'filename="file"'),
    ],
    ids=["long", "quotes", "line break", "parent folders", "dots"],
)
def test_an_awkward_name_is_kept_and_made_safe_in_headers(owner, way, name, in_header):
    response = (
        owner.upload(b"text", name) if way == "raw" else owner.post("/v1/sources", files={"file": (name, b"text")})
    )
    source = ok(response)

    assert source["file_name"] == name
    assert (
        owner.get(f"/v1/sources/{source['source_id']}/content").headers["Content-Disposition"]
        == f"attachment; {in_header}"
    )
    assert [path.name for path in files_in("objects")] == [source["content_hash"]]


def test_a_name_that_the_database_cannot_hold_is_cleaned(owner):
    body = b'{"content": "eA==", "file_name": "a\\u0000b\\ud800.txt"}'
    response = owner.post("/v1/sources", content=body, headers={"Content-Type": "application/json"})
    assert ok(response)["file_name"] == "a\ufffdb\ufffd.txt"


@pytest.mark.parametrize(
    "request_", [{"params": {"file_name": "a"}}, {"files": {"file": ("a", b"")}}, {"json": {"content": ""}}]
)
def test_an_empty_file_is_refused(owner, request_):
    response = owner.post("/v1/sources", **request_)
    assert refusal(response) == (400, "INVALID_REQUEST")
    assert "empty" in response.json()["detail"]
    assert owner.usage()["total_sources"] == 0


def test_a_type_that_nothing_reads_is_stored_with_a_warning_that_names_it(owner):
    content = b"7z\xbc\xaf\x27\x1c\x00\x04" + bytes(range(256))
    run = owner.ingest(content, "archive.csv")

    assert (run["status"], run["entity_count"], run["extraction_completeness"]) == ("completed", 0, "unknown")
    (warning,) = run["warnings"]
    assert warning["code"] == "UNSUPPORTED_TYPE"
    assert "application/x-7z-compressed" in warning["message"]
    assert owner.download(run["source_id"]) == content


@pytest.mark.parametrize(
    ("content", "name", "declared", "expected"),
    [
        (INVOICE_PDF, "notes.txt", "text/csv", "application/pdf"),
        (b"just words", "scan.pdf", "application/pdf", "text/plain"),
        (CONTACTS_CSV, "contacts.csv", "application/vnd.ms-excel", "text/csv"),
        (CONTACTS_CSV.decode().encode("utf-16"), "contacts.csv", None, "text/csv"),
        (b'[{"a": 1}]', "data.txt", None, "application/json"),
        (b"<!DOCTYPE html><p>hi", "photo.png", "image/png", "text/html"),
        (b"It starts with %PDF-1.7, they say.", "notes.txt", None, "text/plain"),
        (bytes(100), "zeros.txt", "text/plain", "application/octet-stream"),
    ],
    ids=range(8),
)
def test_the_content_decides_the_type(owner, content, name, declared, expected):
    assert ok(owner.upload(content, name, mime_type=declared or ""))["mime_type"] == expected


def test_limits_hold_to_the_byte(owner, settings):
    settings.MAX_SOURCE_BYTES, settings.MAX_INLINE_BYTES = 100, 50
    owner.store(b"x" * 100)
    ok(owner.post("/v1/sources", json={"content": base64.b64encode(b"x" * 50).decode()}))

    for response, limit in (
        (owner.upload(b"x" * 101), "NEOTOMA_MAX_SOURCE_BYTES"),
        (owner.post("/v1/sources", files={"file": b"x" * 101}), "NEOTOMA_MAX_SOURCE_BYTES"),
        (owner.post("/v1/sources", json={"content": base64.b64encode(b"x" * 51).decode()}), "NEOTOMA_MAX_INLINE_BYTES"),
    ):
        assert (*refusal(response), response.json()["limit"]) == (413, "LIMIT_EXCEEDED", limit)


def test_the_bytes_and_their_name_are_on_the_disk_before_the_row_commits(owner, superuser, monkeypatch):
    synced = {}
    real_fsync = os.fsync

    def noting_fsync(descriptor):
        real_fsync(descriptor)
        synced[os.fstat(descriptor).st_ino] = superuser.execute("SELECT count(*) FROM sources").fetchone()[0]

    monkeypatch.setattr(os, "fsync", noting_fsync)
    owner.store(b"precious")

    (stored,) = files_in("objects")
    assert [synced[path.stat().st_ino] for path in (stored, stored.parent, stored.parent.parent)] == [0, 0, 0]


def test_a_full_disk_is_a_503_and_leaves_nothing(owner, monkeypatch):
    def no_space(descriptor):
        raise OSError(28, "No space left on device")

    owner.store(b"first")
    monkeypatch.setattr(os, "fsync", no_space)
    response = owner.upload(b"second")

    assert refusal(response) == (503, "UNAVAILABLE")
    assert "disk is full" in response.json()["detail"]
    assert int(response.headers["Retry-After"]) > 0
    assert (owner.usage()["total_sources"], files_in("spool")) == (1, [])
