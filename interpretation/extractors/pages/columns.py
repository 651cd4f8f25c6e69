"""Recognises the header of a table of items, and sorts the words of a line under its columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from interpretation.extractors.pages.lexicon import Concepts
from interpretation.extractors.pages.sheet import Sheet
from interpretation.readers.layout import Box, Cell, Line, enclose

# A heading's first concept in this order decides what its column holds.
KINDS = (
    *(
        "tax_rate",
        "tax_amount",
        "code",
        "quantity",
        "price",
        "amount",
        "total",
        "subtotal",
        "net",
        "gross",
        "description",
        "unit",
    ),
    *("discount", "tax", "position", "date"),
)
SAME_KIND = dict.fromkeys(("total", "subtotal", "net", "gross"), "amount")
WORD = re.compile(r"[^\W\d_]{3}|[\u2e80-\ud7ff]")
NUMERIC_KINDS = ("quantity", "price", "amount")
# Headings of two words that name one column, by the kinds of the words.
COMPOUNDS = {
    ("unit", "price"): "price",
    ("unit", "amount"): "price",
    ("price", "unit"): "price",
    ("amount", "price"): "amount",
    ("tax", "amount"): "tax",
    ("tax", "price"): "tax",
    ("discount", "amount"): "discount",
    ("description", "date"): "date",
}


@dataclass(frozen=True)
class Column:
    kind: str
    box: Box


@dataclass(frozen=True)
class Part:
    """The words of one cell that stand in one column."""

    cell: Cell
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.cell.text[self.start : self.end]


def header_columns(sheet: Sheet, row: int) -> list[Column]:
    """Empty unless the line heads a table of items."""
    line = sheet.lines[row]
    if any(re.search(r"\d[.,]\d\d(?! ?%)|\d{4}", cell.text) or len(cell.words) > 12 for cell in line):
        return []
    columns = [column for cell in line for column in _columns_of(sheet, cell)]
    kinds = {column.kind for column in columns}
    if "amount" not in kinds and "price" in kinds:
        last = max(index for index, column in enumerate(columns) if column.kind == "price")
        columns[last] = Column("amount", columns[last].box)
        kinds.add("amount")
    unknown = sum(sheet.phrase(cell).unknown for cell in line)
    is_header = "amount" in kinds and kinds & {"description", "quantity", "code"} and unknown <= len(columns) + 1
    return columns if is_header and len(line) > 1 else []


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
    below = sheet.below(cell, 0.6)
    if (
        len(headings) == 1
        and below
        and headings[0][0] in ("unit", "tax", "discount")
        and not re.search(r"\d", below.text)
        and (more := sheet.phrase(below)).concepts
    ):
        headings = [(COMPOUNDS.get((headings[0][0], _kind(more.concepts) or "")) or headings[0][0], 0)]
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
