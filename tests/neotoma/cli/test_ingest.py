"""`neotoma ingest`, against a server."""

import json
import os
import re
import threading

import pytest
from django.http import HttpResponse

from neotoma.cli import watching
from neotoma.client import sending
from tests.support.api import ok
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF, files_in
from tests.support.serving import busy

STATEMENT = "Date,Description,Amount\n03/04/2023,Coffee,-4.20\n"


def sent(server):
    return [line for line in server.requests if not line.startswith("GET")]


def test_a_folder_is_ingested_past_its_bad_files_which_are_listed_at_the_end(cli, tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / ".hidden").write_text("left out")
    (tmp_path / "a-empty.txt").touch()
    (tmp_path / "b-damaged.pdf").write_bytes(INVOICE_PDF[:200])
    (tmp_path / "c-link").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "d-pipe")
    (tmp_path / os.fsdecode(b"inner/\x1b[31m[bold]\xff.csv")).write_text(STATEMENT)

    printed = cli("ingest", tmp_path, status=1).out

    failures = (
        r"\n.*a-empty.txt: The file is empty.*\n.*b-damaged.pdf: .*\n.*c-link: .*No such.*\n.*d-pipe: It is not a"
    )
    assert re.search(rf"5 files, 1 entity, 4 failed\.{failures}", printed)
    assert "AMBIGUOUS_DATE" in printed
    assert "\ufffd[31m[bold]\ufffd.csv" in printed


def test_what_the_server_has_is_not_sent_again_and_is_read_again_only_for_other_options(cli, server, owner, tmp_path):
    (tmp_path / "bank.csv").write_text(STATEMENT)
    options = ["--locale", "en-GB", "--account", "Giro", "--extractor", "auto"]
    cli("ingest", tmp_path)
    server.reset()

    (skipped,) = cli.json("ingest", tmp_path)["results"]
    assert (skipped["deduplicated"], len(skipped["observations"]), sent(server)) == (True, 1, [])

    for _ in range(2):
        (reread,) = cli.json("ingest", tmp_path, *options)["results"]
    fields = reread["observations"][0]["fields"]
    assert (fields["date"], fields["account"]) == ("2023-04-03", "Giro")
    assert sent(server) == [f"POST /v1/sources/{skipped['source_id']}/reinterpret"]


def test_a_file_that_was_stored_unread_or_archived_is_brought_into_force(cli, owner, tmp_path):
    (tmp_path / "contacts.csv").write_bytes(CONTACTS_CSV)
    source_id = owner.store(CONTACTS_CSV)
    cli("ingest", tmp_path)
    assert len(owner.entities()) == 2
    ok(owner.delete(f"/v1/sources/{source_id}"))
    cli("ingest", tmp_path)
    assert len(owner.entities()) == 2


def test_a_field_of_ones_own_may_have_the_name_of_a_records(cli, owner, tmp_path):
    schema = {"properties": {"probe": {"type": "string"}, "values": {"type": "string"}}}
    ok(owner.post("/v1/schemas", json={"entity_type": "reading", "json_schema": schema}))
    (tmp_path / "readings.csv").write_text("probe,values\nnorth,low\nsouth,high\n")
    assert re.search(r"south +high +row 3", cli("ingest", tmp_path, "--entity-type", "reading").out)


def test_files_are_sent_side_by_side_and_printed_in_order(cli, server, tmp_path):
    for number in range(3):
        (tmp_path / f"{number}.txt").write_text(f"Note {number}")
    together = threading.Barrier(3)

    def meet(line, carry_out):
        if line == "POST /v1/sources":
            together.wait(60)

    server.trouble = meet

    results = cli.json("ingest", tmp_path, "--jobs", 3)["results"]
    assert [result["file_name"] for result in results] == ["0.txt", "1.txt", "2.txt"]


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.setattr(sending, "PIECE_BYTES", 1000)
    (tmp_path / "large.txt").write_bytes(b"0123456789" * 450)
    return tmp_path / "large.txt"


def pieces(server):
    return sum(line.startswith("PATCH") for line in server.requests)


def test_a_large_file_goes_on_from_where_it_was_cut_off(cli, server, owner, large):
    server.trouble = lambda line, carry_out: HttpResponse(status=500) if pieces(server) > 3 else None
    assert "answered 500" in cli("ingest", large, status=1).err
    server.reset()

    (result,) = cli.json("ingest", large)["results"]

    assert pieces(server) == 2
    assert (owner.download(result["source_id"]), owner.usage()["reserved_bytes"]) == (large.read_bytes(), 0)
    ok(owner.delete(f"/v1/sources/{result['source_id']}"))
    assert cli.json("ingest", large)["results"][0]["archived_at"] is None


def test_pieces_that_the_server_has_lost_are_sent_anew(cli, server, owner, large):
    server.trouble = lambda line, carry_out: HttpResponse(status=500) if pieces(server) > 1 else None
    cli("ingest", large, status=1)
    server.reset()
    for path in files_in("spool"):
        path.unlink()

    cli("ingest", large, status=1)
    assert owner.download(cli.json("ingest", large)["results"][0]["source_id"]) == large.read_bytes()


def test_a_file_that_changes_on_the_way_is_not_stored_as_a_mixture(cli, server, owner, large):
    def rewrite(line, carry_out):
        if pieces(server) == 2:
            large.write_bytes(b"x" * 4500)

    server.trouble = rewrite
    assert "changed while" in cli("ingest", large, status=1).out
    assert (owner.usage()["total_sources"], owner.usage()["reserved_bytes"]) == (0, 0)


def test_a_busy_server_is_asked_again_and_a_full_quota_is_not(cli, server, owner, tmp_path):
    (tmp_path / "a.txt").write_text("Fits")
    (tmp_path / "b.txt").write_text("Does not fit")
    owner.limit(storage_limit=10)
    server.trouble = lambda line, carry_out: busy() if len(server.requests) < 4 else None

    first, second = cli.json("ingest", tmp_path, status=1)["results"]

    assert (first["error"], second["error"]["code"], len(sent(server))) == (None, "STORAGE_QUOTA_EXCEEDED", 2)


@pytest.mark.parametrize(
    ("token", "options", "named"), [("nt_wrong", [], "UNAUTHENTICATED"), (None, ["--model", "none"], "model")]
)
def test_a_fault_that_every_file_would_meet_is_told_once(cli, tmp_path, monkeypatch, token, options, named):
    for number in range(3):
        (tmp_path / f"{number}.txt").write_text(f"Note {number}")
    if token:
        monkeypatch.setenv("NEOTOMA_TOKEN", token)
    done = cli("ingest", tmp_path, *options, status=1)
    assert (done.out, done.err.count("neotoma: "), named in done.err) == ("", 1, True)


def test_a_server_that_fails_midway_leaves_whole_json_and_says_how_far_it_came(cli, server, tmp_path):
    for number in range(3):
        (tmp_path / f"{number}.txt").write_text(f"Note {number}")
    server.trouble = lambda line, carry_out: HttpResponse(status=500) if line in sent(server)[1:] else None

    done = cli("ingest", tmp_path, "--jobs", 1, "--json", status=1)

    assert [result["file_name"] for result in json.loads(done.out)["results"]] == ["0.txt"]
    assert "Stopped at file 2 of 3" in done.err


def test_watching_prints_a_line_for_each_file_as_it_arrives(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(watching, "SETTLE_SECONDS", 0)
    (tmp_path / "first.txt").write_text("Was here before")
    catch_up = watching.Mirror.catch_up

    def then_add_one_and_stop(mirror):
        late = tmp_path / "inner/second.txt"
        was_there = late.exists()
        quiet = catch_up(mirror)
        if was_there:
            raise KeyboardInterrupt
        late.parent.mkdir()
        late.write_text("Came later")
        return quiet

    monkeypatch.setattr(watching.Mirror, "catch_up", then_add_one_and_stop)
    monkeypatch.setattr(watching, "RESCAN_SECONDS", 30)
    lines = cli("ingest", tmp_path, "--watch", "--json").out.splitlines()
    assert [json.loads(line)["file_name"] for line in lines] == ["first.txt", "second.txt"]
