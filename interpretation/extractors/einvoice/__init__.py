"""Invoices, and their vendors, from the XML of electronic invoices."""

from collections.abc import Iterator
from decimal import Decimal

from interpretation.extractors.base import Finding, Options
from interpretation.extractors.draft import Draft, encoding_notices
from interpretation.extractors.einvoice import cii, fatturapa, ubl
from interpretation.extractors.einvoice.invoice import Check, Invoice
from interpretation.readers.einvoice import InvoiceReading, Syntax

SYNTAXES = {Syntax.UBL: ubl.read_invoice, Syntax.CII: cii.read_invoice, Syntax.FATTURAPA: fatturapa.read_invoice}
CENT = Decimal("0.01")


def extract(reading: InvoiceReading, options: Options) -> Iterator[Finding]:
    yield from encoding_notices(reading.encoding)
    for number, (syntax, element) in enumerate(reading.invoices, 1):
        invoice = SYNTAXES[syntax](element)
        where = "the invoice" if len(reading.invoices) == 1 else f"invoice {number}"
        yield _invoice_draft(invoice, where).fact("document" if number == 1 else f"invoice:{number}")
        company = Draft("company", where)
        for name, found in invoice.vendor.items():
            company.set(name, found)
        if "name" in company.fields:
            yield company.fact(None)


def _invoice_draft(invoice: Invoice, where: str) -> Draft:
    draft = Draft("invoice", where)
    draft.set("vendor_name", invoice.vendor["name"])
    draft.set("vendor_tax_id", invoice.vendor["tax_id"])
    for name, found in invoice.fields.items():
        draft.set(name, found)
    draft.set("document_type", invoice.document_type)
    for line in invoice.lines:
        draft.add_item("line_items", line)
    for check in invoice.checks:
        if _fails(check):
            message = (
                f"In {where}, {check.terms} come to {check.results[0]:f}, but it states {check.stated:f}. "
                "Compare it with the vendor's copy."
            )
            draft.flag("TOTALS_DISAGREE", message, check.field)
    return draft


def _fails(check: Check) -> bool:
    if check.stated is None or not check.results:
        return False
    tolerance = max(CENT, CENT * check.rounded_terms / 2)
    return all(abs(result - check.stated) > tolerance for result in check.results)
