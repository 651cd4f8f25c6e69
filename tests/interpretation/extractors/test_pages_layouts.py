"""Bills of many layouts and languages, each read as a PDF and as plain text."""

import pytest

from tests.support.extraction import extract
from tests.support.pages import as_pdf, as_text, bills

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
