"""Invoices and receipts from labels, geometry and arithmetic. Any other file with pages or prose is a document.

`sheet` gives the cells their meaning and their neighbours, `survey` finds amounts, items, numbers and dates and decides
what the file is, and `bill` turns that into facts.
"""

from collections.abc import Iterator

from interpretation.extractors.base import Finding, Notice, Options
from interpretation.extractors.pages.bill import FIELD_NAMES, bill_facts
from interpretation.extractors.pages.document import document_fact
from interpretation.extractors.pages.kinds import might_be_bill
from interpretation.extractors.pages.sheet import Sheet
from interpretation.extractors.pages.survey import survey
from interpretation.readers import ocr
from interpretation.readers.layout import Layout


def extract(reading: Layout, options: Options) -> Iterator[Finding]:
    yield from _reading_notices(reading)
    sheet, wanted = Sheet(reading), options.entity_type
    if wanted not in (None, "document", *FIELD_NAMES):
        yield Notice(
            "ENTITY_TYPE_IGNORED",
            f"Rules read an invoice, a receipt or a document from this kind of file, but no {wanted!r}. "
            "Leave entity_type out, or use a model.",
        )
        wanted = None
    if sheet.cells and wanted != "document" and (wanted or might_be_bill(sheet)):
        found = survey(sheet, options.locale)
        kind = wanted or found.kind
        facts = bill_facts(found, kind, options.locale) if kind in FIELD_NAMES else []
        if facts and facts[0].fields:
            if reading.partial:
                yield Notice("PARTLY_READ", f"The file is so long that only its beginning was searched as a {kind}.")
            yield from facts
            return
    if wanted in FIELD_NAMES:
        yield Notice("ENTITY_TYPE_IGNORED", f"No field of a {wanted} was found, so the file was kept as a document.")
    yield document_fact(reading, sheet)


def _reading_notices(reading: Layout) -> Iterator[Notice]:
    if reading.encoding_doubt:
        yield Notice("AMBIGUOUS_ENCODING", reading.encoding_doubt)
    if reading.unread_pages:
        count, first = len(reading.unread_pages), reading.unread_pages[0]
        which = f"Page {first} is a scan and was" if count == 1 else f"{count} scanned pages, from page {first}, were"
        yield Notice("OCR_UNAVAILABLE", f"{which} not read. {ocr.INSTALL_HINT}")
    if reading.pages and all(page.scanned and not page.lines for page in reading.pages):
        yield Notice("NO_TEXT", "No text was found in the picture. If it has some, upload a sharper one.")
