"""Small documents, and what a model that reads them rightly answers."""

from observations.schemas.guard import without_references
from observations.schemas.schema import Schema
from tests.support.model_endpoint import text_of

INVOICE = """Lantern Works Ltd
VAT GB123456789
Invoice LW-1042
Date: 14 March 2025
Wick 2 50.00 100.00
Glass 1 114.80 114.80
Total €214.80
"""
VALUES = {
    "vendor_name": ("Lantern Works Ltd", "Lantern Works Ltd"),
    "vendor_tax_id": ("GB123456789", "GB123456789"),
    "invoice_number": ("LW-1042", "LW-1042"),
    "issue_date": ("2025-03-14", "14 March 2025"),
    "total": ("214.80", "€214.80"),
    "currency": ("EUR", "€"),
    "line_items": [
        {"description": ("Wick", "Wick"), "quantity": ("2", "2"), "amount": ("100.00", "100.00")},
        {"description": ("Glass", "Glass"), "quantity": ("1", "1"), "amount": ("114.80", "114.80")},
    ],
}
ROW_LENGTH = 30


def said(**values):
    """Values that are their own quotes."""
    return {name: (value, value) for name, value in values.items()}


def statement(rows):
    return "".join(f"2025-03-14 Order{number:04} -{number + 1000}.50\n" for number in range(rows))


def read_rows(request):
    rows = (line.split() for line in text_of(request).splitlines())
    return [("transaction", said(date=day, description=words, amount=amount)) for day, words, amount in rows]


def own_type(properties, **keywords):
    """A tenant's type called `thing`, as the `schemas` of a reading."""
    return {"thing": Schema("thing", 1, without_references({"type": "object", "properties": properties, **keywords}))}


def codes(holder):
    return [(notice.code, notice.field) for notice in holder.notices]
