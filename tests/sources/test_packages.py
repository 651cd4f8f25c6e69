"""Making, filling, finding and finalizing packages."""

import hashlib
from uuid import UUID, uuid4

import cbor2
import pytest
import rfc8785
from blake3 import blake3

from sources import artifacts
from sources.packages import filling
from sources.packages.sealing import check_manifest
from tests.support.api import at_once, ok, refusal
from tests.support.routes.packages import NEW, open_package, sealed_package
from tests.support.samples import CONTACTS_CSV, INVOICE, fact, files_in, read_as

INVALID = (400, "INVALID_REQUEST")


def add(owner, package_id, source_id, path=None):
    return owner.post(f"/v1/packages/{package_id}/files", json={"source_id": source_id, "relative_path": path})


def paths(owner, package_id):
    return [file["relative_path"] for file in owner.every(f"/v1/packages/{package_id}/files", limit=2)]


def invoice(owner, number, issue_date, file_name="invoice.pdf"):
    source_id = owner.store(uuid4().bytes, file_name)
    read_as(owner.actor, source_id, fact("invoice", **INVOICE | {"invoice_number": number, "issue_date": issue_date}))
    return source_id


def test_the_manifest_has_the_digest_the_files_and_no_storage_location(owner):
    package_id = open_package(owner, metadata={"year": 2025, "rate": 1.0, "büro": "Köln"}, producer="accounts")
    for path, content in (("b/two.txt", b"two"), ("a.txt", b"one")):
        assert add(owner, package_id, owner.store(content), path).status_code == 201
    package = ok(owner.post(f"/v1/packages/{package_id}/finalize"))
    encoded, projected = (owner.get(f"/v1/packages/{package_id}/{name}") for name in ("manifest", "manifest.json"))
    manifest = cbor2.loads(encoded.content)

    assert (package["status"], package["file_count"], package["byte_size"]) == ("finalized", 2, 6)
    assert package["manifest_digest"] == f"blake3:{blake3(encoded.content).hexdigest()}"
    assert encoded.content == cbor2.dumps(manifest, canonical=True) == cbor2.dumps(projected.json(), canonical=True)
    assert projected.content == rfc8785.dumps(manifest)
    assert [(f["relative_path"], f["digest_sha256_hex"], f["digest_primary_hex"]) for f in manifest["files"]] == [
        ("a.txt", hashlib.sha256(b"one").hexdigest(), blake3(b"one").hexdigest()),
        ("b/two.txt", hashlib.sha256(b"two").hexdigest(), blake3(b"two").hexdigest()),
    ]
    assert [each["file_id"] for each in manifest["storage_receipts"]] == [each["id"] for each in manifest["files"]]
    for key in ("name", "producer", "metadata", "finalized_at", "expires_at"):
        assert manifest["package"][key] == package[key]
    assert str(owner.actor.user_id) not in projected.text


def test_a_finalized_package_cannot_change(owner):
    package_id = sealed_package(owner, owner.store(b"one"))
    at, before = f"/v1/packages/{package_id}", owner.read(f"/v1/packages/{package_id}")
    (file,) = owner.every(f"{at}/files")
    for response in (
        add(owner, package_id, owner.store(b"two")),
        owner.post(f"{at}/files", files={"file": b"three"}),
        owner.post(f"{at}/files/batch", json={"filter": {}}),
        owner.delete(f"{at}/files/{file['file_id']}"),
        owner.patch(at, json={"name": "Other"}),
    ):
        assert refusal(response) == (409, "PACKAGE_FINALIZED")
    assert refusal(owner.delete(at)) == (409, "RETENTION_ACTIVE")
    assert ok(owner.post(f"{at}/finalize")) == before
    assert owner.usage()["total_sources"] == 2


def test_finalizing_at_once_gives_one_manifest(owner):
    package_id = open_package(owner, owner.store(b"one"))
    replies = at_once(4, lambda _: ok(owner.post(f"/v1/packages/{package_id}/finalize")))
    assert len({each["manifest_digest"] for each in replies}) == 1
    assert len(files_in("objects/packages")) == 2


def test_a_file_added_while_the_manifest_is_stored_is_in_the_manifest(owner, monkeypatch):
    package_id, late = open_package(owner, owner.store(b"one", "a")), [owner.store(b"two", "b")]
    put_file = artifacts.put_file

    def add_meanwhile(*arguments):
        if late:
            at_once(1, lambda _: ok(add(owner, package_id, late.pop())))
        return put_file(*arguments)

    monkeypatch.setattr(artifacts, "put_file", add_meanwhile)
    ok(owner.post(f"/v1/packages/{package_id}/finalize"))
    assert [file["relative_path"] for file in owner.read(f"/v1/packages/{package_id}/manifest.json")["files"]] == [
        *"ab"
    ]


def test_an_open_package_has_no_manifest_and_an_empty_one_cannot_be_finalized(owner):
    at = f"/v1/packages/{open_package(owner)}"
    for response in (owner.get(f"{at}/manifest"), owner.get(f"{at}/archive"), owner.post(f"{at}/finalize")):
        assert refusal(response) == INVALID


def test_finalizing_waits_for_the_store(owner, outage):
    stored = open_package(owner, owner.store(b"one"))
    with outage():
        pending = open_package(owner, owner.store(b"two"))
        assert refusal(owner.post(f"/v1/packages/{pending}/finalize")) == (409, "STORAGE_PENDING")
        assert refusal(owner.post(f"/v1/packages/{stored}/finalize")) == (503, "UNAVAILABLE")
    assert owner.read(f"/v1/packages/{stored}")["status"] == "created"
    assert ok(owner.post(f"/v1/packages/{stored}/finalize"))["status"] == "finalized"


def test_a_damaged_or_missing_manifest_is_named(owner):
    package_id = UUID(sealed_package(owner, owner.store(b"one")))
    assert check_manifest(actor=owner.actor, package_id=package_id) == []
    projected, encoded = sorted(files_in("objects/packages"), key=lambda path: path.read_bytes())
    projected.unlink()
    encoded.write_bytes(encoded.read_bytes().replace(b"Sample", b"Simple"))
    faults = sorted(check_manifest(actor=owner.actor, package_id=package_id))
    assert [fault[:31] for fault in faults] == ["manifest.cbor does not have the", "manifest.json is missing from t"]
    assert refusal(owner.get(f"/v1/packages/{package_id}/manifest")) == (500, "SYSTEM_ERROR")


def test_one_request_adds_all_the_invoices_of_a_year(owner):
    wanted = {invoice(owner, "A", "2025-01-01"), invoice(owner, "B", "2025-12-31"), invoice(owner, "B", "2025-12-31")}
    invoice(owner, "C", "2024-12-31")
    invoice(owner, "D", "2026-01-01")
    ok(owner.delete(f"/v1/sources/{invoice(owner, 'E', '2025-06-01')}"))
    owner.write("invoice", **INVOICE | {"invoice_number": "typed in"})
    package_id = open_package(owner)
    year = {"entity_type": "invoice", "field.issue_date.gte": "2025-01-01", "field.issue_date.lte": "2025-12-31"}
    first, again = (
        ok(owner.post(f"/v1/packages/{package_id}/files/batch", json={"filter": year, "folder": "2025"})) for _ in "12"
    )
    assert (first["added"], first["entities_matched"], first["entities_without_source"]) == (3, 3, 1)
    assert (again["added"], again["already_present"], again["file_count"]) == (0, 3, 3)
    files = owner.every(f"/v1/packages/{package_id}/files")
    assert {file["source_id"] for file in files} == wanted
    assert [file["relative_path"] for file in files] == [
        *(f"2025/invoice ({file['content_hash'][:8]}).pdf" for file in files[:2]),
        "2025/invoice.pdf",
    ]


def test_a_batch_adds_all_or_nothing(owner, outsider, monkeypatch):
    monkeypatch.setattr(filling, "FILES_PER_EVENT", 1)
    monkeypatch.setattr(filling, "MAX_FILES", 2)
    package_id, mine = open_package(owner), [{"source_id": owner.store(bytes([n]))} for n in range(3)]
    ok(add(owner, package_id, **mine[0]))
    for body, expected in (
        ({"files": [mine[1], {"source_id": outsider.store(b"theirs")}]}, (404, "NOT_FOUND")),
        ({"files": mine[1:]}, (413, "LIMIT_EXCEEDED")),
        ({"files": [mine[1], {"source_id": "x"}]}, INVALID),
        ({"files": [None]}, INVALID),
        ({"files": mine[1:2], "folder": "../up"}, INVALID),
        ({"files": [], "filter": {}}, INVALID),
        ({"filter": {"year": 2025}}, INVALID),
        ({"filter": {"field.total": []}}, INVALID),
    ):
        assert refusal(owner.post(f"/v1/packages/{package_id}/files/batch", json=body)) == expected, body
    assert owner.read(f"/v1/packages/{package_id}")["file_count"] == len(paths(owner, package_id)) == 1


def test_an_upload_into_a_package_is_stored_and_read_unless_its_path_is_refused(owner):
    at = f"/v1/packages/{open_package(owner)}/files"
    file = ok(owner.post(at, files={"file": ("c.csv", CONTACTS_CSV)}, data={"relative_path": "people/c.csv"}))
    assert (file["relative_path"], owner.finish(file)["entity_count"]) == ("people/c.csv", 2)
    assert owner.post(at, files={"file": CONTACTS_CSV}, data={"relative_path": "people/c.csv"}).status_code == 200
    for path in ("people/c.csv", "../c.csv"):
        assert refusal(owner.post(at, files={"file": b"other"}, data={"relative_path": path})) == INVALID
    assert owner.usage()["total_sources"] == 1


def test_a_path_that_could_not_be_unpacked_everywhere_is_refused(owner):
    package_id, source_id = open_package(owner), owner.store(b"two")
    ok(add(owner, package_id, owner.store(b"one"), "dir/Café.txt"))
    unsafe = ["../x", "/etc/x", "a//b", "a/./b", "a/", "a\\b", "C:x", "a\nb", "a\0", "x.", "NUL.txt", "é" * 128]
    taken = ["dir/Café.txt", "DIR/café.TXT", "dir/Cafe\u0301.txt", "dir", "dir/Café.txt/inner"]
    for path in [*unsafe, "a/" * 512 + "b", *taken]:
        assert refusal(add(owner, package_id, source_id, path)) == INVALID, path
    for path in ("dir/.hidden", "dir.txt", "dir0", "di"):
        ok(add(owner, package_id, source_id, path))
    assert paths(owner, package_id) == ["di", "dir.txt", "dir/.hidden", "dir/Café.txt", "dir0"]
    assert refusal(owner.get(f"/v1/packages/{package_id}/files?cursor=AA")) == INVALID


def test_an_open_package_can_be_changed_and_deleted(owner):
    package_id = open_package(owner, owner.store(b"one", "a"), owner.store(b"three", "b"))
    at = f"/v1/packages/{package_id}"
    assert ok(owner.delete(f"{at}/files/{owner.every(f'{at}/files')[0]['file_id']}"))["byte_size"] == 5
    changed = ok(owner.patch(at, json={"metadata": {"a": 1}, "retention_class": "permanent-record"}))
    assert (changed["name"], changed["metadata"], changed["expires_at"]) == ("Sample", {"a": 1}, None)
    assert ok(owner.delete(at))["status"] == "deleted"
    assert refusal(owner.post(f"{at}/finalize")) == INVALID
    assert (owner.every("/v1/packages"), len(owner.every("/v1/packages", status="deleted"))) == ([], 1)


def test_packages_are_found_by_their_metadata(owner):
    source_id = owner.store(b"one")
    one = open_package(owner, source_id, metadata={"year": 2025, "client": {"name": "A"}, "tags": ["tax", "eu"]})
    two = open_package(owner, name="Other", metadata={"year": 2024, "audited": True, "a.b": "c"})
    for query, expected in (
        ({}, [two, one]),
        ({"metadata.year": "2025"}, [one]),
        ({"metadata.client.name": "A", "metadata.year": "2024"}, []),
        ({"metadata.client.name": "A"}, [one]),
        ({"metadata.audited": "true", "metadata.a.b": "c"}, [two]),
        ({"metadata": '{"tags": ["eu"]}'}, [one]),
        ({"name": "Other", "retention_class": "transient", "held": "false"}, [two]),
        ({"source_id": source_id}, [one]),
    ):
        assert [each["package_id"] for each in owner.every("/v1/packages", **query)] == expected, query
    for query in ("metadata.a=%00", "metadata.%00=a", "name=%00", "metadata=[", "status=open", "year=2025"):
        assert refusal(owner.get(f"/v1/packages?{query}")) == INVALID, query


@pytest.mark.parametrize("method", ["post", "patch"])
def test_bad_details_are_refused_by_name(owner, method):
    at = "/v1/packages" if method == "post" else f"/v1/packages/{open_package(owner)}"
    for field, value, status in (
        ("name", '" "', 400),
        ("name", '"\\ud800"', 400),
        ("subject", f'"{"x" * 501}"', 400),
        ("producer", "5", 400),
        ("retention_class", '"\\u0000\\ud800"', 400),
        ("metadata", "[]", 400),
        ("metadata", '{"n": 9007199254740992}', 400),
        ("metadata", '{"n": 1e999}', 400),
        ("metadata", f'{{"n": "{"x" * 70_000}"}}', 413),
        ("metadata_schema", '"\\u0000"', 400),
    ):
        body = f'{{"name": "N", "retention_class": "{NEW["retention_class"]}", "{field}": {value}}}'
        response = owner.request(method, at, content=body)
        assert (response.status_code, response.json()["field"]) == (status, field), value[:30]
