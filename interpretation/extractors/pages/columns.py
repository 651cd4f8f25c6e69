"""Recognises the header of a table of items, and sorts the words of a line under its columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from interpretation.extractors.pages.lexicon import Concepts
from interpretation.extractors.pages.sheet import Part, Sheet
from interpretation.readers.layout import Box, Cell, Line, enclose

# A heading's first concept in this order decides what its column holds.
KINDS = (
    *("tax_rate", "tax_amount", "code", "quantity", "price", "amount", "total", "subtotal", "net", "gross"),
    *("description", "unit", "discount", "tax", "position", "date"),
)
SAME_KIND = dict.fromkeys(("total", "subtotal", "net", "gross"), "amount")
WORD = re.compile(r"[^\W\d_]{3}|[\u2e80-\ud7ff]")
MOST_HEADER_LINES = 3
NUMERIC_KINDS = ("quantity", "price", "amount")
# Headings of two words that name one column, by the kinds of the words.
COMPOUNDS = {
    ("unit", "price"): "price",
    ("unit", "amount"): "price",
    ("price", "unit"): "price",
    ("amount", "price"): "amount",
    ("tax", "amount"): "tax",
    ("discount", "amount"): "discount",
    ("description", "date"): "date",
    ("description", "code"): "code",
    ("position", "amount"): "amount",
}


@dataclass(frozen=True)
class Column:
    kind: str
    box: Box


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    rows: range


def header_at(sheet: Sheet, row: int) -> Header | None:
    """The header that this line is the fullest line of, if it heads a table of items."""
    line = sheet.lines[row]
    if len(line) < 2 or not _may_head(sheet, line):
        return None
    columns = [column for cell in line for column in _columns_of(sheet, cell)]
    if len({column.kind for column in columns} - {""}) < 2:
        return None
    rows = [row]
    for step in (-1, 1):
        other = row + step
        while abs(other - row) <= MOST_HEADER_LINES and _adjoins(sheet, other, other - step):
            columns = _merged(columns, sheet, sheet.lines[other], step)
            rows.append(other)
            other += step
    columns = _disambiguated(columns)
    kinds = {column.kind for column in columns}
    is_header = "amount" in kinds and kinds & {"description", "quantity", "code"}
    return Header(columns, range(min(rows), max(rows) + 1)) if is_header else None


def _may_head(sheet: Sheet, line: Line) -> bool:
    if any(re.search(r"\d[.,]\d\d(?! ?%)|\d{4}", cell.text) or len(cell.words) > 12 for cell in line):
        return False
    phrases = [sheet.phrase(cell) for cell in line]
    return sum(phrase.unknown for phrase in phrases) <= len(line) + 1 and any(phrase.concepts for phrase in phrases)


def _adjoins(sheet: Sheet, row: int, neighbour: int) -> bool:
    """True for a line that holds more of the headings in the line next to it."""
    if not 0 <= row < len(sheet.lines):
        return False
    line, anchor = sheet.lines[row], sheet.lines[neighbour][0]
    if sheet.page(line[0]) != sheet.page(anchor) or -line[0].box.shared_height(anchor.box) > 0.7 * anchor.size:
        return False
    phrases = [sheet.phrase(cell) for cell in line]
    has_digits = any(character.isdigit() for cell in line for character in cell.text)
    known = sum(phrase.has(*KINDS, "including", "excluding") and not phrase.unknown for phrase in phrases)
    return not has_digits and known >= len(line) / 3


def _merged(columns: list[Column], sheet: Sheet, line: Line, step: int) -> list[Column]:
    """With the headings of the line above (`step` -1) or below (1) added to those that they stand over or under."""
    columns = list(columns)
    for more in (column for cell in line for column in _columns_of(sheet, cell)):
        touched = [index for index, column in enumerate(columns) if column.box.shared_width(more.box) > 0]
        if not touched:
            columns.append(more)
        elif len(touched) == 1:
            own = columns[touched[0]]
            upper, lower = (own.kind, more.kind)[::step]
            # "(VAT)" over the only amount says that it is included.
            is_needed = own.kind == "amount" and sum(column.kind == "amount" for column in columns) == 1
            compound = None if is_needed else COMPOUNDS.get((upper, lower))
            columns[touched[0]] = Column(compound or own.kind or more.kind, own.box)
    return sorted(columns, key=lambda column: column.box.left)


def _disambiguated(columns: list[Column]) -> list[Column]:
    """A last price is the line's amount where nothing else is, and an "Amount" before the price is a quantity."""
    kinds = [column.kind for column in columns]
    if "amount" not in kinds and "price" in kinds:
        kinds[max(index for index, kind in enumerate(kinds) if kind == "price")] = "amount"
    elif "quantity" not in kinds and kinds.count("amount") > 1 and "price" in kinds[kinds.index("amount") :]:
        kinds[kinds.index("amount")] = "quantity"
    return [Column(kind, column.box) for kind, column in zip(kinds, columns, strict=True)]


def _kind(concepts: Concepts) -> str | None:
    return next((SAME_KIND.get(kind, kind) for kind in KINDS if kind in concepts), None)


def _columns_of(sheet: Sheet, cell: Cell) -> Iterator[Column]:
    """Narrow columns put several headings into one cell."""
    headings: list[tuple[str, int]] = []
    qualified = False
    for term in sheet.terms(cell):
        kind = _kind(term.concepts)
        # "Price excl. VAT" and "Prix HT" are prices.
        qualified = qualified or not term.concepts.isdisjoint({"including", "excluding"})
        if kind is None or (headings and ((qualified and kind == "tax") or term.concepts & {"subtotal", "gross"})):
            continue
        previous = headings[-1][0] if headings else ""
        if compound := kind if kind == previous else COMPOUNDS.get((previous, kind)):
            headings[-1] = (compound, headings[-1][1])
        else:
            headings.append((kind, term.start if headings else 0))
    ends = [start - 1 for _, start in headings[1:]] + [len(cell.text)]
    for (kind, start), end in zip(headings or [("", 0)], ends, strict=True):
        yield Column(kind, enclose(word.box for word in cell.words_in(start, end)))


def split_line(line: Line, columns: Sequence[Column]) -> dict[int, list[Part]]:
    """The parts of a line by the index of their column."""
    parts: dict[int, list[Part]] = defaultdict(list)
    # A full row needs no geometry, which spares tables whose headings are centred or whose tabs are ragged.
    if len(line) == len(columns) and all(_suits(cell, column) for cell, column in zip(line, columns, strict=True)):
        return {index: [Part(cell, 0, len(cell.text))] for index, cell in enumerate(line)}
    for cell in line:
        start = 0
        for index, word in zip(_column_of_each_word(cell, columns), cell.words, strict=True):
            end = start + len(word.text)
            if parts[index] and parts[index][-1].cell is cell:
                parts[index][-1] = Part(cell, parts[index][-1].start, end)
            else:
                parts[index].append(Part(cell, start, end))
            start = end + 1
    return parts


def _is_wordy(text: str) -> bool:
    return sum(character.isalpha() for character in text) > max(3, sum(character.isdigit() for character in text))


def _suits(cell: Cell, column: Column) -> bool:
    if column.kind in NUMERIC_KINDS:
        return re.match(r"\D{0,5}\d", cell.text) is not None and len(cell.words) <= 3
    return column.kind != "description" or WORD.search(cell.text) is not None


def _column_of_each_word(cell: Cell, columns: Sequence[Column]) -> list[int]:
    def nearest(box: Box) -> int:
        return max(range(len(columns)), key=lambda index: columns[index].box.shared_width(box))

    description = next((index for index, column in enumerate(columns) if column.kind == "description"), None)
    home = nearest(cell.box)
    if description is not None and _is_wordy(cell.text) and not re.match(r"[\d.,]+ \w+$", cell.text):
        # A description is wider than its heading, and may begin with the quantity or the position.
        first = nearest(cell.words[0].box)
        if description in (home, first) or (abs(first - description) == 1 and len(cell.words) > 2):
            owners = [description] * len(cell.words)
            if first < description and re.fullmatch(r"[\d.,x]+", cell.words[0].text):
                owners[0] = first
            for index in range(len(owners) - 1, 0, -1):
                word = cell.words[index]
                if not re.search(r"\d[.,]\d\d", word.text) or nearest(word.box) <= description:
                    break
                owners[index] = nearest(word.box)
            return owners
    if sum(column.box.shared_width(cell.box) > 0 for column in columns) <= 1:
        return [home] * len(cell.words)
    return [nearest(word.box) for word in cell.words]
