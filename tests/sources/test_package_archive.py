"""The zip that is handed over."""

import io
import json
import random
import subprocess
import tracemalloc
import zipfile
from datetime import UTC, datetime
from itertools import repeat
from uuid import UUID

import cbor2
import pytest
from django.db import connection

from interpretation.handover import facts
from interpretation.handover.archive import archivable_package, stream_archive
from interpretation.handover.zipping import ZipEntry, stream_zip
from neotoma.accounts import create_token
from sources.packages import queries
from tenants.models import Scope
from tests.support.api import Api, ok
from tests.support.routes.packages import open_package, sealed_package
from tests.support.samples import CONTACTS_CSV, fact, files_in, read_as

MEGABYTE = random.Random(0).randbytes(1024**2)


def archive_of(api, package_id):
    response = api.get(f"/v1/packages/{package_id}/archive")
    assert response.status_code == 200, response.text
    return zipfile.ZipFile(io.BytesIO(response.content))


def facts_in(archive):
    return [json.loads(line) for line in archive.read("facts.jsonl").splitlines()]


def chunks_of(owner, package_id):
    return stream_archive(actor=owner.actor, package=archivable_package(actor=owner.actor, package_id=UUID(package_id)))


def test_the_unpacked_archive_passes_sha256sum_whatever_the_files_were_called(owner, tmp_path, monkeypatch):
    monkeypatch.setattr(queries, "FILES_PER_QUERY", 2)
    names = ["../../up.txt", 'a "b"\n\\c*.txt', "語" * 200 + ".pdf", "SHA256SUMS", "sha256sums", "-", " .", "nul"]
    contents = {owner.store(name.encode(), name): name.encode() for name in names}
    package_id = sealed_package(owner, *contents)
    archive = archive_of(owner, package_id)
    archive.extractall(tmp_path)

    def check():
        return subprocess.run(["sha256sum", "--strict", "-c", "SHA256SUMS"], cwd=tmp_path, capture_output=True)

    assert (check().returncode, check().stdout.count(b": OK\n")) == (0, len(archive.namelist()) - 1)
    assert archive.read("manifest.cbor") == owner.get(f"/v1/packages/{package_id}/manifest").content
    listed = json.loads(archive.read("manifest.json"))["files"]
    assert {f["source_id"]: (tmp_path / "files" / f["relative_path"]).read_bytes() for f in listed} == contents
    (tmp_path / "files/up.txt").write_bytes(b"changed")
    assert check().returncode == 1


def test_the_facts_come_with_their_corrections_and_evidence(owner):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    ok(owner.correct(run["entities"][0]["entity_id"], "name", "Reception"))
    owner.write("task", title="Not in the package")
    first, second = facts_in(archive_of(owner, sealed_package(owner, run["source_id"])))
    start, end = first["observation"]["evidence"]["name"]["span"]
    assert (first["relative_path"], first["entity_type"]) == ("contacts.csv", "contact")
    assert (first["fields"]["name"], second["fields"]["name"]) == ("Reception", "Night Porter")
    assert first["observation"]["fields"]["name"] == CONTACTS_CSV.decode()[start:end] == "Front Desk"


def test_every_fact_of_every_file_is_there_once(owner, monkeypatch):
    monkeypatch.setattr(facts, "ROWS_PER_QUERY", 2)
    titles = {owner.store(bytes([count])): [f"{count}.{n}" for n in range(count)] for count in (0, 1, 3, 4, 7)}
    for source_id, its_titles in titles.items():
        read_as(owner.actor, source_id, fact("task", anchor="old", title="Superseded"))
        read_as(owner.actor, source_id, *(fact("task", anchor=title, title=title) for title in its_titles))
    written = {"entity_type": "task", "properties": {"title": "Typed"}, "raw_content": "A note"}
    titles[ok(owner.post("/v1/entities", json=written))["source_id"]] = ["Typed"]
    found = {source_id: [] for source_id in titles}
    for line in facts_in(archive_of(owner, sealed_package(owner, *titles))):
        found[line["source_id"]].append(line["fields"]["title"])
    assert found == titles


def test_downloads_are_recorded_even_for_a_read_token(owner, superuser):
    reader = Api(create_token(actor=owner.actor, scope=Scope.READ).secret)
    package_id = sealed_package(owner, owner.store(b"one"), name='Año/2025\n"final"')
    for what in ("archive", "manifest", "manifest.json"):
        assert all(reader.request(m, f"/v1/packages/{package_id}/{what}").is_success for m in ("HEAD", "GET"))
    events = superuser.execute(
        "SELECT payload FROM events WHERE event_type LIKE '%package.downloaded' ORDER BY sequence"
    )
    assert [cbor2.loads(payload)["what"] for (payload,) in events] == ["archive", "manifest.cbor", "manifest.json"]
    disposition = reader.head(f"/v1/packages/{package_id}/archive").headers["Content-Disposition"]
    assert disposition == "attachment; filename*=utf-8''A%C3%B1o_2025__final_.zip"


def test_no_connection_is_held_while_the_client_reads(owner):
    source_ids = [owner.store(MEGABYTE + bytes([n])) for n in range(2)]
    rows = (fact("task", anchor=str(n), title=MEGABYTE[n * 20_000 :][:20_000].hex()) for n in range(30))
    read_as(owner.actor, source_ids[0], *rows)
    package_id = sealed_package(owner, *source_ids)
    held = [connection.connection for _ in chunks_of(owner, package_id)]

    assert len(held) > 4
    assert not any(held)


def test_an_altered_file_breaks_the_download_off(owner):
    package_id = sealed_package(owner, owner.store(MEGABYTE, "a"), owner.store(MEGABYTE * 2, "b"))
    max(files_in("objects/sources"), key=lambda path: path.stat().st_size).write_bytes(MEGABYTE + MEGABYTE[::-1])
    received = []
    with pytest.raises(FileNotFoundError):
        received.extend(chunks_of(owner, package_id))
    assert not zipfile.is_zipfile(io.BytesIO(b"".join(received)))


def test_a_zip_past_the_32_bit_limits_is_streamed_in_little_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 8 * len(MEGABYTE))
    large = ZipEntry("large", repeat(MEGABYTE, 40), 40 * len(MEGABYTE), compress=False)
    tracemalloc.start()
    with (tmp_path / "a.zip").open("wb") as file:
        file.writelines(stream_zip([large, ZipEntry("after", [b"end"])], datetime.now(UTC)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert (archive.testzip(), archive.read("after")) == (None, b"end")
        assert archive.getinfo("large").extract_version == zipfile.ZIP64_VERSION
    assert peak < 8 * len(MEGABYTE)


def test_the_file_of_an_entity_that_was_merged_away_is_found_and_shows_the_survivor(owner):
    source_ids = [owner.store(name.encode(), name) for name in "ab"]
    merged, survivor = (read_as(owner.actor, each, fact("task", title=each))[0] for each in source_ids)
    ok(owner.post(f"/v1/entities/{merged}/merge", json={"into": survivor}))
    at = f"/v1/packages/{(package_id := open_package(owner))}"
    assert ok(owner.post(f"{at}/files/batch", json={"filter": {"entity_type": "task"}}))["added"] == 2
    ok(owner.post(f"{at}/finalize"))
    found = {(line["relative_path"], line["entity_id"]) for line in facts_in(archive_of(owner, package_id))}
    assert found == {("a", survivor), ("b", survivor)}
