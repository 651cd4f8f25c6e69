import json
from hashlib import sha256

from interpretation.model.prompts import PROMPT_VERSION
from tests.support.model_endpoint import MODEL_VERSION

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


def test_an_invoice_is_read_with_evidence_and_yields_its_vendor(read):
    reading = read(INVOICE, [("invoice", VALUES)])

    invoice, company = reading.facts
    assert (invoice.anchor, invoice.notices, invoice.confidence, reading.notices) == ("document", (), 0.9, [])
    assert invoice.fields["total"] == "214.80"
    assert invoice.fields["line_items"][1] == {"description": "Glass", "quantity": "1", "amount": "114.80"}
    assert invoice.evidence["total"].quote == "€214.80"
    assert invoice.evidence["line_items.1.quantity"].start == INVOICE.index("1 114.80")
    assert set(invoice.fields) <= set(invoice.evidence)
    assert (company.fields, company.anchor) == ({"name": "Lantern Works Ltd", "tax_id": "GB123456789"}, None)


def test_the_journal_and_the_config_record_what_was_sent(read, endpoint, journal):
    config = read(INVOICE).config

    (call,) = journal.calls
    assert json.loads(call.request) == endpoint.requests[0]
    assert (call.step_id, call.input_hash) == ("model:1", sha256(call.request).hexdigest())
    assert (call.input_tokens, call.output_tokens) == (100, 20)
    assert config == {
        "model": "small",
        "model_version": MODEL_VERSION,
        "prompt_version": PROMPT_VERSION,
        "temperature": 0,
        "max_completion_tokens": 8000,
        "chunk_characters": 24000,
    }
