"""Bills of many layouts and languages, each read as a PDF and as plain text."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema_rs import validator_for

from tests.support.extraction import extract
from tests.support.pages import as_pdf, as_text, bills, builtin_schema

BILLS = bills()


@pytest.mark.parametrize("form", [as_pdf, as_text])
@pytest.mark.parametrize("name", BILLS)
def test_bill_gives_its_fields_without_review(name, form):
    kind = "invoice" if "invoice" in BILLS[name] else "receipt"
    expected = BILLS[name][kind]

    result = extract(form(BILLS[name]["page"]), "bill.txt")

    [fields] = result.fields(kind)
    assert {key: fields.get(key) for key in expected} == expected
    assert not result.needs_review


LINES = sorted({line for bill in bills().values() for line in as_text(bill["page"]).splitlines()})
NOISE = st.text("0123456789.,:/-#%$€() \tInvoiceTtalGmbH", max_size=30)
SCHEMAS = {kind: validator_for(builtin_schema(kind)) for kind in ("invoice", "receipt", "company", "document")}


@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.lists(st.sampled_from(LINES) | NOISE, max_size=30), st.sampled_from([None, "invoice", "receipt"]))
def test_any_jumble_of_lines_gives_facts_of_the_right_shape(lines, kind):
    result = extract(as_pdf("\n".join(lines)), entity_type=kind)

    assert result.facts
    for fact in result.facts:
        SCHEMAS[fact.entity_type].validate(fact.fields)
