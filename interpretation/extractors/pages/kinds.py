"""Whether a file is an invoice, a receipt or just a document."""

import re
from collections.abc import Iterator, Sequence

from interpretation.extractors.pages.dates import CLOCK
from interpretation.extractors.pages.figures import Figure, Role
from interpretation.extractors.pages.identifiers import Numbering
from interpretation.extractors.pages.sheet import Part, Phrase, Sheet
from interpretation.extractors.pages.totals import Totals

KINDS = ("invoice", "receipt", "other_document")
TITLE_COMPANIONS = frozenset({*KINDS, "number", "heading", "filler", "date"})
TILL_ROLL_LETTERS = 62
PRICES_ON_A_ROLL = 3
CLEAR_NUMBER = 5
OPENING_LINES = 200


def titles(sheet: Sheet) -> list[Phrase]:
    """The short lines of the first page that say what it is, the largest first."""
    found = [
        label
        for cell in sheet.first_page
        if sheet.row(cell) < OPENING_LINES
        for label in sheet.labels(cell)
        if label.has(*KINDS) and sheet.phrase(cell).unknown <= 4 and _is_title(sheet, label)
    ]
    return sorted(found, key=lambda label: -round(label.cell.size / sheet.body_size, 1))


def _is_title(sheet: Sheet, label: Phrase) -> bool:
    terms = sheet.terms_of(label)
    word = next(term for term in terms if not term.concepts.isdisjoint(KINDS))
    everything = sheet.terms(label.cell)
    leads_to_number = word in everything[:2] and re.match(r" ?#?\w*\d", label.cell.text[word.end :])
    if label.cell.text[word.start].islower() and len(everything) > 3 and not leads_to_number:
        return False
    if label.has("other_document"):
        return all(term.concepts & TITLE_COMPANIONS for term in terms)
    return not label.has("total", "subtotal", "amount", "due", "previous")


def credit_note_title(sheet: Sheet, headings: Sequence[Phrase]) -> Part | None:
    """An invoice may mention a credit note too, but not before or above its own name."""
    title = next((title for title in headings if title.has("invoice") and not title.has("other")), None)
    term = next((term for term in sheet.terms_of(title) if "credit_note" in term.concepts), None) if title else None
    return Part(title.cell, term.start, term.end) if title and term else None


def might_be_bill(sheet: Sheet) -> bool:
    """A long file must call itself a bill early on, which spares most documents the search for amounts."""
    concepts = ["invoice", "receipt"]
    if len(sheet.lines) <= OPENING_LINES:
        concepts += ["total", "subtotal", "due", "cash", "card", "change", "amount"]
    opening = (sheet.phrase(cell) for line in sheet.lines[:OPENING_LINES] for cell in line)
    return any(phrase.has(*concepts) and phrase.unknown <= 6 for phrase in opening)


def classify(
    sheet: Sheet,
    headings: Sequence[Phrase],
    figures: Sequence[Figure],
    totals: Totals | None,
    numbers: Sequence[Numbering],
    *,
    has_date: bool,
    has_due_date: bool,
) -> str:
    is_numbered = bool(numbers) and numbers[0].score >= CLEAR_NUMBER
    named = [title for title in headings if title.has("invoice", "receipt")]
    if _is_something_else(sheet, headings, named, is_numbered=is_numbered):
        return "document"
    if totals is None or (totals.total.unknown_words > 3 and not is_numbered):
        is_headed = bool(named and numbers) and (is_numbered or numbers[0].cell is named[0].cell)
        return "invoice" if is_headed and has_date and named[0].has("invoice") else "document"

    # A report or a manual may show a total too, but it lacks either the heading or the date, and its sums do not hold.
    is_scan, is_timed = sheet.is_scanned(totals.total.cell), CLOCK.search(sheet.text) is not None
    signs = (bool(named), bool(numbers), has_date, totals.confirmed and not totals.conflict, is_scan, is_timed)
    till_signs = is_timed + sum(_till_signs(sheet, figures))
    asks_payment = bool(
        has_due_date and totals.due and not totals.due.unknown_words and not sheet.page(totals.due.cell)
    )
    has_signs = sum(signs) + asks_payment + (is_scan and till_signs > 0) >= 2
    is_narrow = max(sum(len(cell.text) + 1 for cell in line) for line in sheet.lines) <= TILL_ROLL_LETTERS
    # A till roll whose date is illegible is still one.
    is_priced = sum(figure.is_money for figure in figures) >= PRICES_ON_A_ROLL and bool(totals.taxes)
    is_till_roll = is_scan and is_narrow and totals.certainty > 0.5 and (till_signs > 0 or is_priced)
    if not (has_signs or is_till_roll) or not (totals.total.is_money or named or is_numbered):
        return "document"

    is_addressed = any(_addresses_customer(sheet.phrase(cell)) for cell in sheet.first_page)
    if named and named[0].has("receipt") and not named[0].has("invoice"):
        return "receipt"
    if credit_note_title(sheet, headings) and till_signs <= 2:
        return "invoice"
    if till_signs >= (3 if is_addressed else 2) and (is_narrow or not named or till_signs > 2):
        return "receipt"
    if named or is_numbered:
        return "receipt" if till_signs and is_narrow and is_scan else "invoice"
    # With no word for it, a bill is known by asking for payment, or by sums that hold and by being short.
    if has_date and (asks_payment or (numbers and totals.due and totals.due.says("due"))):
        return "invoice"
    if sheet.page(sheet.cells[-1]) == 0 and has_date:
        if is_narrow and (till_signs or is_scan):
            return "receipt"
        if totals.confirmed and (totals.taxes or is_addressed):
            return "invoice" if is_addressed or numbers else "receipt"
    return "receipt" if is_till_roll else "document"


def _is_something_else(sheet: Sheet, headings: Sequence[Phrase], named: Sequence[Phrase], *, is_numbered: bool) -> bool:
    """A quotation or an order has a bill's layout. On a bill, such a word only labels a reference, in small print."""
    other = next((title for title in headings if title.has("other_document")), None)
    if other is None:
        return False
    if not named:
        return sheet.row(other.cell) < 25 or other.cell.size > 1.2 * sheet.body_size
    if sheet.row(other.cell) == 0 and sheet.row(named[0].cell) > 0 and not is_numbered:
        return other.cell.size >= named[0].cell.size
    return other.cell.size > 1.25 * named[0].cell.size and not sheet.is_scanned(other.cell)


def _till_signs(sheet: Sheet, figures: Sequence[Figure]) -> Iterator[bool]:
    yield any(figure.role is Role.CHANGE and figure.unknown_words < 2 for figure in figures)
    yield any(figure.role is Role.PAID and figure.says("cash", "card") for figure in figures)
    yield any((phrase := sheet.phrase(cell)).has("till") and phrase.unknown < 4 for cell in sheet.cells)
    yield any(figure.role is Role.ROUNDING for figure in figures)


def _addresses_customer(phrase: Phrase) -> bool:
    is_label = phrase.unknown == 0 and not re.search(r"\d", phrase.cell.text)
    return (is_label and phrase.has("buyer", "ship_to")) or (phrase.has("due") and phrase.has("date"))
