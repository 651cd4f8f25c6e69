"""Registering and extending types."""

import json

import lxml.html
import pytest

from tests.support.dashboard import toast, words

TOOL = {
    "entity_type": "tool",
    "name": ["serial", "price", ""],
    "kind": ["Text", "Amount", "Text"],
    "role": ["Identifies it", "Required", "Optional"],
}


def test_a_type_is_registered_and_keeps_its_rules_as_fields_come_and_go(web):
    web.post("/types/_new", data=TOOL)
    web.post("/types/tool", data={"name": "bought", "kind": "Date"})
    schema = web.read("/v1/schemas/tool")
    assert (schema["identity"], schema["json_schema"]["required"]) == ([["serial"]], ["serial", "price"])
    assert schema["json_schema"]["properties"]["bought"] == {"type": "string", "format": "date"}

    assert "identity" in toast(web.htmx("post", "/types/tool", remove="serial"))
    web.post("/types/tool", data={"remove": "price"})
    assert "Removed price; Changed the required fields Version 2" in web.text("/types/tool")
    earlier = web.text("/types/tool", version=1)
    assert "an earlier version" in earlier
    assert "Add a field" not in earlier


def test_an_unknown_column_is_added_and_then_read(web, owner):
    run = owner.ingest(b"Date,Description,Amount,Proj. code\n2025-01-31,Rent,-900.00,P7\n", "statement.csv")
    (add,) = web.page("/types/transaction").xpath("//*[@id='unknown']//a/@href")
    form = web.page(f"/types/transaction{add}").get_element_by_id("adding")
    page = web.post("/types/transaction", data=dict(form.form_values()), follow_redirects=True)
    assert "/jobs/new?entity_type=transaction" in page.text

    assert owner.reinterpret(run["source_id"])["entities"][0]["fields"]["proj_code"] == "P7"
    assert "unknown field" not in web.text("/types")


def test_the_json_of_a_type_registers_unchanged_as_no_new_version(web):
    web.post("/types/contact", data={"name": "nickname", "kind": "Text"})
    for entity_type in ("contact", "invoice"):
        text = web.page("/types/_json", entity_type=entity_type).find(".//textarea").text
        assert "Nothing changed" in web.post("/types/_json", data={"declaration": text}, follow_redirects=True).text


@pytest.mark.parametrize(
    ("path", "data", "cause"),
    [
        ("_new", TOOL | {"entity_type": "Big Tool"}, "lower-case letters"),
        ("_new", TOOL | {"entity_type": "invoice"}, "such a type already"),
        ("_new", TOOL | {"name": ["serial", "serial"]}, "a name of its own"),
        ("task", {"name": "title", "kind": "Date"}, "already has the field"),
        ("task", {"name": "a/b", "kind": "Date"}, "A name starts with"),
        ("_json", {"declaration": "{oops"}, "not JSON"),
        ("_json", {"declaration": json.dumps({"entity_type": "tool", "json_schema": []})}, "must be an object"),
    ],
)
def test_a_refused_type_stays_in_its_form(web, path, data, cause):
    response = web.post(f"/types/{path}", data=data)
    assert (response.status_code, cause in words(response)) == (422, True)
    kept = dict(lxml.html.fromstring(response.text).xpath("//main//form")[0].form_values())
    first = next(iter(data))
    assert kept[first].strip() == data[first]
    assert {each["version"] for each in web.every("/v1/schemas")} == {1}
