"""`neotoma sources`, `entities`, `search` and `correct`."""

import io
import re
from uuid import uuid4

import openpyxl
import pytest

from neotoma.cli import terminal
from tests.support.api import ok
from tests.support.samples import INVOICE, INVOICE_PDF


@pytest.fixture
def bill(cli, owner):
    stored = ok(owner.upload(INVOICE_PDF, "bill.pdf", wait=60))
    return stored["source_id"], stored["interpretation"]["entities"][0]["entity_id"]


def test_sources_are_listed_read_and_archived(cli, owner, bill, tmp_path):
    source_id, _ = bill
    assert re.search(rf"{source_id} +bill.pdf .* read ", cli("sources").out)
    assert cli.json("sources")["results"] == owner.every("/v1/sources") == [cli.json("sources", source_id)]
    assert "application/pdf" in cli("sources", source_id).out
    assert re.search(r"current +\d+ +rule_based", cli("sources", "runs", source_id).out)
    assert "JP-2025-0142" in cli("sources", "text", source_id).out
    cli("sources", "download", source_id, "-o", tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == cli("sources", "download", source_id).raw == INVOICE_PDF

    cli("sources", "archive", source_id)
    assert "no such sources" in cli("sources").out
    assert re.search(rf"{source_id} .* archived ", cli("sources", "--archived").out)
    cli("sources", "restore", source_id)
    assert source_id in cli("sources", "list").out


def test_a_download_that_fails_leaves_the_old_file_as_it_was(cli, tmp_path):
    (tmp_path / "copy").write_text("precious")
    assert "(NOT_FOUND)" in cli("sources", "download", uuid4(), "-o", tmp_path / "copy", status=1).err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_fact_is_found_traced_corrected_and_put_back(cli, owner, bill):
    source_id, entity_id = bill
    found = cli("search", "jp-2025-0142").out
    assert f"{entity_id}  invoice" in found
    assert f"{source_id}  source bill.pdf" in found
    assert re.search(r"found at +page 1, ", cli("entities", "provenance", entity_id, "total").out)

    undo = cli("correct", entity_id, "total", "-200.00", "--reason", "Refunded").out.partition("neotoma ")[2].split()
    traced = cli("entities", "provenance", entity_id, "total").out
    assert re.search(r"value +-200.00.*a correction.*Refunded.*214.80 +lower priority", traced, re.DOTALL)
    assert "total: -200.00" in cli("entities", "history", entity_id).out

    assert re.search(r"total +214.80", cli(*undo).out)


def test_a_value_takes_the_type_of_its_field(cli, owner):
    invoice, document = owner.write("invoice", **INVOICE, iban="X"), owner.write("document", title="T")
    cli("correct", invoice, "invoice_number", "0042")
    cli("correct", invoice, "customer_name", "null")
    cli("correct", invoice, "line_items", '[{"amount": "1.00"}]')
    cli("correct", invoice, "iban", "--clear")
    cli("correct", document, "page_count", "3")

    changed = {"invoice_number": "0042", "customer_name": "null", "line_items": [{"amount": "1.00"}]}
    assert (owner.fields(invoice), owner.fields(document)["page_count"]) == (INVOICE | changed, 3)
    assert re.search(r"total.*\(SCHEMA_VIOLATION\)", cli("correct", invoice, "total", "banana", status=1).err)


def test_entities_are_filtered_ordered_limited_and_exported(cli, owner, tmp_path):
    for total in ("9.00", "100.00", "20.00"):
        owner.write("invoice", **INVOICE | {"invoice_number": f"N{total}", "total": total})
    chosen = ["--type", "invoice", "--where", "total>=10", "--where", "currency=EUR", "--order", "-total"]

    assert [each["fields"]["total"] for each in cli.json("entities", *chosen)["results"]] == ["100.00", "20.00"]
    between = cli.json("entities", "--where", "total>9", "--where", "total<100")["results"]
    assert [each["fields"]["total"] for each in between] == ["20.00"]
    assert cli.json("entities", *chosen, "--limit", 1)["more"] is True
    shortened = cli("entities", *chosen, "--limit", 1)
    assert ("N100.00" in shortened.out, "N20.00" in shortened.out, "more" in shortened.err) == (True, False, True)
    assert len(cli("entities", "export", *chosen).out.splitlines()) == 3
    cli("entities", "export", *chosen, "-o", tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(io.BytesIO((tmp_path / "out.xlsx").read_bytes())).active.max_row == 3


def test_a_narrow_table_keeps_its_ids_whole_and_a_document_cannot_steer_the_terminal(cli, owner, monkeypatch):
    monkeypatch.setattr(terminal, "UNWRAPPED", 80)
    entity_id = owner.write("invoice", **INVOICE | {"invoice_number": "\x1b[2J[red]A"})

    for printed in (cli("entities").out, cli("entities", entity_id).out, cli("search", "Example").out):
        assert entity_id in printed
        assert "\x1b" not in printed
    table = cli("entities").out
    assert re.search(rf"{entity_id} +\ufffd\[2J\[red\]A +2025-02-17 +10.00", table)


def test_a_suggested_duplicate_comes_with_the_command_that_merges_it(cli, owner):
    for address in ("a@example.com", "b@example.com"):
        owner.write("contact", name="Front Desk", emails=[address])
    cli(*cli("entities", "duplicates").out.partition("neotoma ")[2].split())
    assert (len(owner.entities()), cli("entities", "duplicates").out) == (1, "None look alike.\n")


def test_entities_are_added_merged_confirmed_and_deleted(cli, owner):
    assert re.search(r"contact +name, emails", cli("entities", "types").out)
    first = cli.json("entities", "add", "contact", "name=Desk")["entity_id"]
    second = cli.json("entities", "add", "contact", 'emails=["a@example.com", "b@example.com"]')["entity_id"]

    cli("entities", "merge", first, "--into", second)
    assert [each["fields"] for each in owner.entities()] == [
        {"name": "Desk", "emails": ["a@example.com", "b@example.com"]}
    ]
    cli("entities", "unmerge", first)
    assert cli.json("entities", "confirm", first)["needs_review"] is False
    cli("entities", "delete", second)
    assert len(owner.entities()) == 1
    assert re.search(rf"{second} .* contact +a@example.com", cli("entities", "deleted").out)
    cli("entities", "restore", second)
    assert len(owner.entities()) == 2
