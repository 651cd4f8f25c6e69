import csv
import io
import json
from datetime import datetime

import cbor2
from django.db import connection
from openpyxl import load_workbook

from ledger.events import EventType
from neotoma.accounts import create_token
from observations.finding import exporting, sheets
from observations.finding.exporting import export_entities
from tenants.models import Scope
from tests.support.api import Api, refusal

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1", "{=1}", "<r>&</r>", "https://example.com"]


def export(client, **query):
    response = client.get("/v1/entities/export", params=query)
    assert response.status_code == 200, response.text
    return response


def csv_rows(client, **query):
    return list(csv.DictReader(io.StringIO(export(client, **query).text, newline="")))


def workbook_rows(client, **query):
    book = load_workbook(io.BytesIO(export(client, format="xlsx", **query).content))
    tables = [list(sheet.rows) for sheet in book]
    return [{name.value: cell for name, cell in zip(rows[0], row, strict=True)} for rows in tables for row in rows[1:]]


def test_every_format_holds_the_filtered_list_in_its_order(owner, fill, monkeypatch):
    monkeypatch.setattr(exporting, "PAGE_ROWS", 2)
    monkeypatch.setattr(sheets, "SHEET_ROWS", 3)
    fill("transaction", [{"amount": str(amount), "description": 'a, "b"\né'} for amount in (5, 40, -3, 100, 7, 7)])
    query = {"field.amount.gte": "0", "order": "-amount"}
    listed = owner.entities(**query)
    ids = [each["entity_id"] for each in listed]

    lines = [json.loads(line) for line in export(owner, format="jsonl", **query).iter_lines()]
    assert lines == [{name: each[name] for name in lines[0]} for each in listed]
    assert [(row["entity_id"], row["description"]) for row in csv_rows(owner, **query)] == [
        (each, 'a, "b"\né') for each in ids
    ]
    assert [row["entity_id"].value for row in workbook_rows(owner, **query)] == ids
    assert len(ids) == 5


def test_text_never_becomes_a_formula(owner, fill):
    fill("task", [{"title": title} for title in FORMULAS])

    assert [row["title"] for row in csv_rows(owner)] == [f"'{title}" for title in FORMULAS[:8]] + FORMULAS[8:]
    cells = [row["title"] for row in workbook_rows(owner)]
    assert [cell.value.replace("_x000D_", "\r") for cell in cells] == FORMULAS
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_an_amount_stays_a_number_and_digits_stay_text(owner, fill):
    digits, huge = "0012345678901234567890", "12345678901234567.89"
    fill("transaction", [{"date": "2025-03-01", "amount": "-4.20", "account": digits, "reference": "12"}])
    fill("transaction", [{"date": "1850-01-01", "amount": f"-{huge}"}])

    assert [(row["amount"], row["account"]) for row in csv_rows(owner)] == [("-4.20", digits), (f"-{huge}", "")]
    usual, odd = workbook_rows(owner)
    assert [usual[name].value for name in ("amount", "account", "reference")] == [-4.2, digits, "12"]
    assert (usual["amount"].number_format, usual["date"].value) == ("0.00", datetime.fromisoformat("2025-03-01"))
    assert (odd["amount"].value, odd["date"].value) == (f"-{huge}", "1850-01-01")


def test_columns_are_those_of_the_types_that_occur_with_records_spread_out(owner, fill, monkeypatch):
    monkeypatch.setattr(exporting, "MAX_MEMBER_COLUMNS", 2)
    fill("contact", [{"emails": ["a@example.com", "b@example.com"]}])
    fill("record", [{"values": {"price": "-2.5"}}, {"values": {"zip": "01067", "more": "=1"}}])

    contact, first, second = workbook_rows(owner)
    assert "total" not in contact
    assert contact["emails"].value == "a@example.com; b@example.com"
    assert [first[name].value for name in ("values.price", "values.zip", "values")] == [-2.5, None, None]
    assert [second[name].value for name in ("values.zip", "values")] == ["01067", '{"more":"=1"}']
    assert (
        export(owner, entity_type="company").text
        == "entity_id,entity_type,needs_review,name,tax_id,website,address\r\n"
    )


def test_a_value_too_long_for_a_cell_is_cut_visibly_and_only_there(owner):
    long = "😀" * 20_000
    owner.write("task", title="Long", description=long)

    assert csv_rows(owner)[0]["description"] == long
    cut = workbook_rows(owner)[0]["description"].value
    assert cut.endswith("export as CSV for the whole text]")
    assert 32_000 < len(cut.encode("utf-16-le")) / 2 <= sheets.CELL_LENGTH


def test_an_export_reads_as_it_is_read_and_holds_no_connection_meanwhile(owner, fill, monkeypatch):
    monkeypatch.setattr(exporting, "PAGE_ROWS", 2)
    fill("task", [{"title": "x" * 40_000}] * 5)
    chunks = export_entities(actor=owner.actor, format="jsonl").chunks

    first = next(chunks)
    assert connection.connection is None
    owner.write("task", title="Written meanwhile")
    assert (first.count(b"\n"), b"".join(chunks).count(b"\n")) == (2, 4)


def test_an_export_is_recorded_without_its_filters_values_and_a_refused_one_is_not(owner, superuser):
    reader = Api(create_token(actor=owner.actor, scope=Scope.READ).secret)
    for query in ({"format": "pdf"}, {"field.total": "banana"}, {"limit": 1}):
        assert refusal(reader.get("/v1/entities/export", params=query)) == (400, "INVALID_REQUEST")
    response = export(reader, entity_type="task", **{"field.title": "secret"})

    assert response.headers["Content-Disposition"] == 'attachment; filename="task.csv"'
    exported = EventType.TENANT_ENTITIES_EXPORTED.value
    ((payload,),) = superuser.execute("SELECT payload FROM events WHERE event_type = %s", [exported]).fetchall()
    assert (cbor2.loads(payload)["format"], b"secret" in payload) == ("csv", False)
