import json

import pytest

from interpretation.drafting import Drafter
from interpretation.warnings import WarningList
from observations.schemas.registry import builtin_schemas
from tests.support.api import ok, refusal
from tests.support.samples import INVOICE

BAD_VALUES = [
    ("total", "banana"),
    ("total", "1,50"),
    ("total", "1e3"),
    ("total", "NaN"),
    ("total", "1.00\n"),
    ("total", "١٢"),
    ("total", True),
    ("total", 0.1 + 0.2),
    ("total", 10**40),
    ("issue_date", "2025-02-30"),
    ("issue_date", "17/02/2025"),
    ("issue_date", "20250217"),
    ("currency", "euro"),
    ("currency", "EUQ"),
    ("vendor_name", ""),
    ("vendor_name", "nul\x00"),
    ("vendor_name", "lone \ud800"),
    ("line_items", [{"amount": "banana"}]),
    ("line_items", "none"),
]


def post(tenant, path, body):
    return tenant.post(path, content=json.dumps(body), headers={"Content-Type": "application/json"})


@pytest.mark.parametrize(("field", "value"), BAD_VALUES, ids=range(len(BAD_VALUES)))
def test_a_bad_value_is_refused_by_write_and_by_correction_naming_the_field(owner, field, value):
    invoice_id = owner.write("invoice", **INVOICE)
    written = {"entity_type": "invoice", "properties": INVOICE | {field: value}, "raw_content": "kept only if valid"}

    for response in (
        post(owner, "/v1/entities", written),
        post(owner, f"/v1/entities/{invoice_id}/corrections", {"field": field, "value": value}),
    ):
        assert (*refusal(response), response.json()["field"]) == (422, "SCHEMA_VIOLATION", field)
        assert f"`{field}" in response.json()["detail"]
    assert len(owner.every(f"/v1/entities/{invoice_id}/observations")) == 1
    assert owner.usage()["total_sources"] == 0


@pytest.mark.parametrize(
    ("entity_type", "properties", "named"),
    [
        ("invoice", INVOICE | {"total": None}, "`total` is required"),
        ("task", {"status": "open"}, "`title` is required"),
        ("company", {"name": "  "}, "`name` is required"),
        ("contact", {"emails": []}, "at least one of name"),
        ("contact", {"shoe_size": 40}, "at least one of name"),
        ("spaceship", {"name": "x"}, "Choose from company"),
    ],
)
def test_an_incomplete_entity_or_an_unknown_type_is_refused(owner, entity_type, properties, named):
    response = owner.post("/v1/entities", json={"entity_type": entity_type, "properties": properties})
    assert refusal(response) == (422, "SCHEMA_VIOLATION")
    assert named in response.json()["detail"]


def test_a_correction_cannot_invent_a_field(owner):
    response = owner.correct(owner.write("invoice", **INVOICE), "totl", "1.00")
    assert (*refusal(response), response.json()["field"]) == (422, "SCHEMA_VIOLATION", "totl")


def test_amounts_sent_as_numbers_become_decimal_strings(owner):
    fields = owner.fields(owner.write("invoice", **INVOICE | {"total": 12.5, "line_items": [{"quantity": 2}]}))
    assert (fields["total"], fields["line_items"]) == ("12.5", [{"quantity": "2"}])


def test_two_rows_with_different_values_in_one_unknown_field_keep_both(owner):
    rows = "Name,Email,Locker\nFront Desk,desk@example.com,A1\nFront Desk,desk@example.com,B2\n"
    run = owner.ingest(rows, "contacts.csv")

    (contact,) = owner.entities()
    observations = owner.every(f"/v1/entities/{contact['entity_id']}/observations")
    assert [each["unknown_fields"] for each in observations] == [{"Locker": "A1"}, {"Locker": "B2"}]
    assert run["unknown_field_count"] == 2
    assert "Locker" not in contact["fields"]


def test_a_structured_write_keeps_unknown_fields_and_its_raw_content(owner):
    body = {"entity_type": "task", "properties": {"title": "Call", "colour": "red"}, "raw_content": "call them ☎"}
    written = ok(owner.post("/v1/entities", json=body))

    provenance = owner.read(f"/v1/entities/{written['entity_id']}/provenance/title")
    assert (provenance["observation"]["unknown_fields"], provenance["observation"]["source_priority"]) == (
        {"colour": "red"},
        100,
    )
    assert owner.download(provenance["source"]["source_id"]).decode() == "call them ☎"
    assert [entity["entity_id"] for entity in owner.entities(source_id=written["source_id"])] == [written["entity_id"]]
    assert owner.usage()["interpretation_count_month"] == 0


def test_a_value_from_a_file_that_breaks_the_schema_is_kept_aside_and_flagged():
    drafter = Drafter(builtin_schemas(), WarningList(), None, {})
    found = {"entity_type": "invoice", "fields": INVOICE | {"total": "banana"}, "anchor": "document", "confidence": 1}
    (draft,) = drafter.drafts([found | {"unknown_fields": {}, "evidence": {}, "warnings": []}])

    assert ("total" in draft.fields, draft.unknown_fields) == (False, {"total": "banana"})
    assert [(each["code"], each["field"]) for each in drafter.warnings.entries()] == [("INVALID_VALUE", "total")]
    assert (drafter.completeness, drafter.warnings.needs_review) == ("partial", True)


def test_the_built_in_types_are_listed_with_their_required_fields(owner):
    required = {each["entity_type"]: each["json_schema"].get("required", []) for each in owner.every("/v1/schemas")}
    assert required == {
        "invoice": ["invoice_number", "issue_date", "total", "currency", "vendor_name"],
        "receipt": ["merchant_name", "date", "total"],
        "transaction": ["date", "amount"],
        "contact": [],
        "company": ["name"],
        "event": ["start"],
        "email": [],
        "task": ["title"],
        "record": ["values"],
        "document": ["title"],
    }
