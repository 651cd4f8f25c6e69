"""A bill's own number, and the tax ids, accounts and web addresses printed on it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

from stdnum import iban

from interpretation.extractors.pages.dates import contains_date, is_date
from interpretation.extractors.pages.sheet import Part, Phrase, Pick, Sheet
from interpretation.readers.layout import Cell

LEAD = re.compile(r"[\s:：.#=\-–)\[]*")
# A series such as "CS 2419" or groups such as "12 345 678" are one number; a date or a word after it is not.
NUMBER = re.compile(
    r"""(?:[A-Z]{1,4}[ ](?:[-/][ ])?)?
    (?=[^\s,;]*\d)[^\W_][\w./\\-]*(?<![./\\-])
    (?:(?:[ ]|[ ][-/][ ])\d+(?![\w.,:/%-]))*""",
    re.VERBOSE,
)
GLUED = re.compile(r"[-/_]?\d|[-/_][A-Z]")
SERIES = re.compile(r"(?i:s[eé]ri[ae]s?|serija):? [A-Z]{1,6},? ")
LONGEST_NUMBER = 40
LOOKS_LIKE_MONEY = re.compile(r"\d[\d.,]*[.,]\d\d(?!\d)")
NOT_ITS_NUMBER = (
    *("other", "other_document", "buyer", "ship_to", "seller", "contact", "bank", "tax_id", "registry", "date", "due"),
    *("total", "amount", "till", "street", "count", "card", "previous", "description", "time", "discount"),
)
TAX_ID = re.compile(r"(?:[A-Z]{1,4}[ -]?)?\d[\dA-Z]*(?:[ ./-](?:\d[\dA-Z]*|[A-Z]\d*\b))*(?![a-z])")
VAT_ID = re.compile(r"[A-Z]{2,3}\d|ATU")
IBAN = re.compile(r"(?<![A-Z0-9])(?:IBAN)?([A-Z]{2} ?\d\d(?: ?[A-Z0-9]){11,30})")
WEBSITE = re.compile(r"(?<![\w@.])(?:https?://(?:www\.)?|www\.)([\w-]+)(?:\.[\w-]+)+", re.IGNORECASE)


@dataclass(frozen=True)
class Numbering(Part):
    """A number that may be the bill's own. The higher its `score`, the clearer its label."""

    score: float


def numberings(sheet: Sheet, titles: Collection[Cell]) -> list[Numbering]:
    """The likeliest first."""
    found: list[Numbering] = []
    for cell in sheet.cells:
        for label in map(partial(_without_series, sheet), sheet.labels(cell)):
            if weight := _label_weight(sheet, label, titles):
                found += _numbers_at(sheet, label, min(weight, 1.5) if _is_deducted(sheet, label) else weight)
    return sorted(found, key=lambda numbering: -numbering.score)


def pick_number(candidates: list[Numbering]) -> Pick | None:
    if not candidates:
        return None
    best = candidates[0]
    rival = next((other for other in candidates if _compact(other.text) != _compact(best.text)), None)
    place = best.place
    if rival and rival.score == best.score:
        return Pick(best.text, place, 0.5, rival.text)
    return Pick(best.text, place, min(0.4 + best.score / 10, 1.0))


def _without_series(sheet: Sheet, label: Phrase) -> Phrase:
    """A number's first letters may be a known term too, as in "Invoice no. ST-100", and are no part of the label."""
    *before, last = sheet.terms_of(label)
    if not before or "number" in last.concepts or not GLUED.match(label.cell.text, label.end):
        return label
    return replace(sheet.phrase(label.cell, label.start, before[-1].end), unknown=label.unknown)


def _is_deducted(sheet: Sheet, label: Phrase) -> bool:
    """An earlier invoice is listed with its date and its amount, or after a word such as "less"."""
    cell = label.cell
    return sheet.row(cell) > 3 and sheet.is_priced(cell) and (label.start > 0 or contains_date(cell.text))


def _label_weight(sheet: Sheet, label: Phrase, titles: Collection[Cell]) -> float:
    if label.has(*NOT_ITS_NUMBER) and not _is_own_label(sheet, label):
        return 0
    cell = label.cell
    in_sentence, before = sheet.phrase(cell).unknown > 3, sheet.phrase(cell, 0, label.start)
    if label.has("invoice", "receipt"):
        weight = 6 - 0.7 * in_sentence if label.has("number", "reference") else 4.5 - 1.5 * in_sentence
        return weight - 0.25 * label.has("receipt")
    if in_sentence or not label.has("number", "reference"):
        return 0
    if cell in titles and before.has("invoice", "receipt") and not before.has(*NOT_ITS_NUMBER):
        return 1.5 if label.unknown else 4.25
    if SERIES.fullmatch(cell.text, 0, label.start) and titles:
        return 4
    if label.unknown or before.has(*NOT_ITS_NUMBER) or (label.has("code") and not label.has("reference")):
        return 0
    beside_title = any(0 <= sheet.row(cell) - sheet.row(title) <= 2 for title in titles)
    if label.has("reference"):
        return 3.5 if label.has("number") else 2 + beside_title
    # A bare "No." may as well begin an address, unless it goes with the title.
    if label.start > 0 or sheet.phrase(cell, label.end).has("street"):
        return 0
    neighbours = [*sheet.lines[sheet.row(cell)], *filter(None, (sheet.above(cell, 1), sheet.below(cell, 1)))]
    beside_date = any(sheet.phrase(other).has("date") for other in neighbours)
    return 4 if beside_title else (2 + beside_date) * (sheet.phrase(cell).unknown <= 1)


def _is_own_label(sheet: Sheet, label: Phrase) -> bool:
    """True for "Your invoice" and "Invoice no./date", whose other words do not make it another thing's number."""
    terms = sheet.terms_of(label)
    own = next((index for index, term in enumerate(terms) if term.concepts & {"invoice", "receipt"}), None)
    if (
        own is None
        or label.has("previous", "total", "amount", "due", "discount")
        or (label.has("date") and not label.has("number"))
    ):
        return False
    return all(term.concepts & {"invoice", "receipt", "number", "date", "filler"} for term in terms[own:])


def _numbers_at(sheet: Sheet, label: Phrase, weight: float) -> Iterator[Numbering]:
    cell, end = label.cell, label.end
    # "INV-100" is its own label.
    if len(sheet.terms_of(label)) == 1 and not label.has("number") and GLUED.match(cell.text, end):
        end, weight = label.start, min(weight, 3)
    for other, start, penalty in _value_positions(sheet, label, end):
        match = NUMBER.match(other.text, start)
        if not match or len(match[0]) > LONGEST_NUMBER or LOOKS_LIKE_MONEY.fullmatch(match[0]):
            continue
        if is_date(other.text[start:]) or re.match(r":|%|,\S", other.text[match.end() :]):
            continue
        # Without the word "number" in the label, what stands near a title may be anything.
        is_loose, rest = other is not cell and not label.has("number"), sheet.phrase(other, match.end())
        if other is cell or not (rest.has("street") or (is_loose and rest.has_words)):
            yield Numbering(
                other, match.start(), _end_of_number(sheet, other, match.end()), weight - penalty - is_loose
            )
            return


def _end_of_number(sheet: Sheet, cell: Cell, end: int) -> int:
    """OCR may drop the space before the next label, as in "17dated"."""
    glued = next((term for term in sheet.terms(cell) if term.end == end and term.concepts), None)
    word = cell.text[glued.start : end] if glued and cell.text[: glued.start][-1:].isdigit() else ""
    return end - len(word) if sheet.is_scanned(cell) and len(word) > 1 and word[1:].islower() else end


def _value_positions(sheet: Sheet, label: Phrase, start: int) -> Iterator[tuple[Cell, int, float]]:
    """Where a label's value may begin: after it in its cell or else in the cell to its right or below."""
    if (after := _after_lead(label.cell, start)) < len(label.cell.text):
        yield label.cell, after, 0
        return
    for other, penalty in ((sheet.right(label.cell), 0.1), (sheet.facing(label.cell, 1), 0.2)):
        if other:
            yield other, _after_lead(other, 0), penalty


def _after_lead(cell: Cell, start: int) -> int:
    lead = LEAD.match(cell.text, start)
    return lead.end() if lead else start


def _compact(text: str) -> str:
    return re.sub(r"\W", "", text)


def vendor_tax_id(sheet: Sheet, vendor_cells: Collection[Cell], customer_cells: Collection[Cell]) -> Pick | None:
    """Left out when it is unclear whose it is, because companies with one tax id become one entity."""
    ranked: dict[str, tuple[tuple[bool, bool], Pick]] = {}
    for cell in sheet.cells:
        for label in sheet.labels(cell) if cell not in customer_cells else ():
            if not label.has("tax_id", "tax") or label.has("buyer", "other", "invoice", "total", "amount", "ship_to"):
                continue
            for other, start, _ in _value_positions(sheet, label, label.end):
                match = TAX_ID.match(other.text, start)
                value = _compact(match[0]) if match else ""
                if match and 8 <= len(value) <= 20 and not LOOKS_LIKE_MONEY.fullmatch(match[0]):
                    rank = (bool(VAT_ID.match(value)), cell in vendor_cells)
                    ranked.setdefault(value, (rank, Pick(value, other.place(*match.span()))))
                    break
    best = sorted(ranked.values(), key=lambda entry: entry[0], reverse=True)
    return best[0][1] if best and (len(best) == 1 or best[0][0] != best[1][0]) else None


def payee_iban(sheet: Sheet, customer_cells: Collection[Cell]) -> Pick | None:
    """The first IBAN whose check digits hold."""
    for cell in sheet.cells:
        if cell in customer_cells or not (match := IBAN.search(cell.text)) or sheet.phrase(cell).has("buyer"):
            continue
        # The match may run on into the BIC.
        for end in range(match.end(1), match.start(1) + 14, -1):
            written = cell.text[match.start(1) : end]
            if not written.endswith(" ") and iban.is_valid(written, check_country=False):
                return Pick(_compact(written), cell.place(match.start(1), end))
    return None


def website(sheet: Sheet, name_key: str) -> Pick | None:
    """Only one that resembles the vendor's name: bills also name payment services and the software that made them."""
    for cell in sheet.cells:
        for match in WEBSITE.finditer(cell.text):
            host = _compact(match[1]).lower()
            if host[:5] in name_key or name_key[:5] in host:
                return Pick(match[0], cell.place(*match.span()))
    return None
