"""Giving the installation in this process a model, and documents for it to read."""

import re

from tests.support.model_endpoint import text_of

MODEL = "small"
BILL = b"""Example Tools Ltd
INVOICE
Invoice number: ET-204
Invoice date: 17 February 2025
Subtotal: 100.00 EUR
VAT 20%: 20.00 EUR
Total: 120.00 EUR
"""
BILL_VALUES = {
    "vendor_name": ("Example Tools Ltd", "Example Tools Ltd"),
    "invoice_number": ("ET-204", "ET-204"),
    "issue_date": ("2025-02-17", "17 February 2025"),
    "subtotal": ("100.00", "Subtotal: 100.00"),
    "tax": ("20.00", "VAT 20%: 20.00"),
    "total": ("120.00", "Total: 120.00"),
    "currency": ("EUR", "120.00 EUR"),
}
CHUNK_CHARACTERS = 400


def use_model(settings, endpoint):
    settings.MODELS = [MODEL, "large"]
    local = {"base_url": endpoint.url, "api_key": "test-key", "max_retries": 1, "chunk_characters": CHUNK_CHARACTERS}
    settings.MODEL_ENDPOINT = settings.MODEL_ENDPOINT | local


def minutes(parts):
    """A text that takes one call for each part, and names one task in each."""
    filler = "The meeting went on, and nothing more was decided about it. " * 5
    return "\n\n".join(f"{filler}Action: order part {number}" for number in range(parts)).encode()


def tasks_in(request):
    return [("task", {"title": (title, title)}) for title in re.findall(r"Action: (.+)", text_of(request))]
