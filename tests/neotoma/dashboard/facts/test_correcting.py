"""The field list, and correcting in place."""

import json

import lxml.html
import pytest

from neotoma.dashboard.facts.editors import editor_for, submitted
from tests.support.api import ok
from tests.support.dashboard import HTMX, words

INVOICE = {
    "invoice_number": "0042",
    "issue_date": "2025-03-01",
    "total": "30.00",
    "currency": "EUR",
    "vendor_name": "Alder Joinery",
    "line_items": [{"description": "Shelf\nin oak", "amount": "20.00"}, {"description": "Screws", "quantity": "4"}],
}


@pytest.fixture
def invoice(owner):
    return owner.write("invoice", **INVOICE)


def form_of(web, entity_id, field):
    """What a browser would send from the form as it opens."""
    row = web.page(f"/entities/{entity_id}/fields/{field}", edit="")
    for template in row.xpath("//template"):
        template.drop_tree()
    inputs = row.xpath("//*[@name='value']")
    values = [each.value.removeprefix("\n") if each.tag == "textarea" else each.value or "" for each in inputs]
    return {"layout": row.xpath("//*[@name='layout']/@value")[0], "value": values}


def save(web, entity_id, field, **changes):
    data = form_of(web, entity_id, field) | changes
    return web.post(f"/entities/{entity_id}/fields/{field}", data=data, headers=HTMX)


def test_each_row_names_its_entity_and_field(web, invoice):
    rows = web.page(f"/entities/{invoice}/fields").xpath("//*[@data-field]")
    assert {row.get("data-entity") for row in rows} == {invoice}
    assert [row.get("data-field") for row in rows][:6] == list(INVOICE)
    assert "Due date" in words(rows[7])


def test_a_correction_shows_its_reason_and_can_be_withdrawn(web, invoice):
    response = save(web, invoice, "invoice_number", value=" 0043 ", reason="Smudged")
    assert words(response) == "Invoice number 0043 Corrected Smudged Withdraw"
    assert json.loads(response.headers["HX-Trigger-After-Settle"])["fact-changed"]["field"] == "invoice_number"

    (withdraw,) = lxml.html.fromstring(response.text).xpath("//@hx-post")
    assert words(web.htmx("post", withdraw)) == "Invoice number 0042"


def test_a_refused_value_stays_in_the_form_with_the_cause(web, invoice):
    response = save(web, invoice, "total", value="30,5", reason="Typo")
    assert (response.status_code, "must be a decimal amount" in words(response)) == (422, True)
    assert lxml.html.fromstring(response.text).xpath("//input/@value") == ["single", "30,5", "Typo"]
    assert web.fields(invoice) == INVOICE


def test_a_field_is_cleared_and_an_empty_one_is_left_alone(web, invoice):
    assert "Cleared" in words(save(web, invoice, "total", clear="1"))
    assert "Corrected" not in words(save(web, invoice, "tax"))
    assert "total" not in web.fields(invoice)


def test_line_items_are_edited_as_rows(web, invoice):
    texts = form_of(web, invoice, "line_items")["value"]
    added = ["Glue", "", "", "", "", ""]
    refused = save(web, invoice, "line_items", value=[*texts, *added, "much"])
    assert "Row 3: amount must be a decimal amount" in words(refused)

    save(web, invoice, "line_items", value=[*texts[:7], *[""] * 7, *added, "10.00"])
    assert web.fields(invoice)["line_items"] == [INVOICE["line_items"][0], {"description": "Glue", "amount": "10.00"}]


def test_a_tenants_own_field_gets_the_type_of_its_schema(web, owner):
    properties = {"in use #1": {"type": "boolean"}, "sizes": {"type": "array", "items": {"type": "integer"}}}
    ok(owner.post("/v1/schemas", json={"entity_type": "tool", "json_schema": {"properties": properties}}))
    tool = owner.write("tool", sizes=[1])
    save(web, tool, "in%20use%20%231", value="false")
    save(web, tool, "sizes", value=["2", "", "3"])
    assert web.fields(tool) == {"in use #1": False, "sizes": [2, 3]}


STRINGS = {"type": "array", "items": {"type": "string"}}


@pytest.mark.parametrize(
    ("definition", "value", "layout"),
    [
        ({"enum": ["a", 1]}, 1, "single"),
        ({"type": "number"}, 1.5, "single"),
        ({}, "007", "json"),
        (STRINGS, ["a, b", "c"], "list"),
        (STRINGS, [" a", ""], "json"),
        (STRINGS, "not a list under an older version", "json"),
        (STRINGS, ["a"] * 900, "json"),
        ({"type": "object"}, {"City": "Graz", "Zip": "08010"}, "pairs"),
        ({"type": "object"}, {"Count": 3, "": None}, "json"),
        ({"type": "array", "items": {"type": "object", "properties": {"a": {}}}}, [{"a": 1, "other": 2}], "json"),
    ],
    ids=range(10),
)
def test_saving_an_untouched_form_gives_the_same_value(definition, value, layout):
    editor = editor_for(definition, value)
    texts = [each.text for row in editor.rows for each in row]
    assert (editor.layout, submitted(definition, layout, texts).value) == (layout, value)


@pytest.mark.parametrize(
    ("data", "status", "cause"),
    [
        ({"layout": "pairs", "value": ["a", "1", "a", "2"]}, 422, "a name of its own"),
        ({"layout": "json", "value": "{"}, 422, "not JSON"),
        ({"layout": "pairs", "value": ["a"]}, 400, "schema has changed"),
    ],
)
def test_a_form_that_cannot_be_read_changes_nothing(web, owner, data, status, cause):
    record = owner.write("record", values={"a": "0"})
    response = web.post(f"/entities/{record}/fields/values", data=data)
    assert (response.status_code, cause in words(response)) == (status, True)
    assert web.fields(record) == {"values": {"a": "0"}}
