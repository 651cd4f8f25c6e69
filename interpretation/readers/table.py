"""What the delimited, workbook and JSON readers give: tables whose rows stream and know their place in the text."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from interpretation.readers.base import Place

LOOSE_ACCENT = re.compile("[\u0300-\u036f\u1160-\u11ff\u3099\u309a]")


class Typed(str):
    """A cell that its format stores as something other than text, so a number in it has one reading only.

    `value` is what to keep when no field takes the cell.
    """

    value: Any

    @classmethod
    def of(cls, text: str, value: Any) -> Self:
        cell = cls(text)
        cell.value = value
        return cell


class JsonOrigin(NamedTuple):
    """`pointer` leads to the row, and `cell_pointers` on from there to the pieces, which begin at `offsets`.

    `members` is set when the row is an object.
    """

    pointer: str
    cell_pointers: Sequence[str]
    offsets: Sequence[int]
    members: dict[str, Any] | None = None


class Row(NamedTuple):
    """`raw` is the row as it stands in the text from `start` on, and `pieces` are its cells likewise.

    Unless the row is JSON, one character stands between pieces. `cells` are the values, without quotes or padding.
    `number` counts blank rows too.
    """

    number: int
    cells: list[str]
    start: int
    raw: str
    pieces: Sequence[str]
    sheet: str | None = None
    json: JsonOrigin | None = None

    def padded(self, width: int) -> "Row":
        """With at least `width` cells. Those that were added have no place."""
        return self if len(self.cells) >= width else self._replace(cells=self.cells + [""] * (width - len(self.cells)))

    def place(self, index: int) -> Place:
        """Where a cell's value stands."""
        number, cells, start, _, pieces, sheet, json = self
        start = json.offsets[index] if json else start + index + len("".join(pieces[:index]))
        quote, cell = pieces[index], cells[index]
        if quote is not cell and (inset := quote.find(cell)) >= 0:
            start, quote = start + inset, quote[inset : inset + len(cell)]
        if json:
            return Place(start, start + len(quote), quote, path=json.pointer + json.cell_pointers[index])
        # Calling `Place` takes twice as long, which shows in a table of millions of cells.
        return tuple.__new__(Place, (start, start + len(quote), quote, None, None, sheet, number, index + 1, None))

    def place_within(self, index: int, part: str) -> Place:
        """Where a part of a cell's value stands. The whole cell, if the part is written there with escapes."""
        place = self.place(index)
        inset = place.quote.find(part)
        if inset < 0 or len(part) == len(place.quote):
            return place
        return place._replace(start=place.start + inset, end=place.start + inset + len(part), quote=part)

    def place_across(self, indexes: Sequence[int]) -> Place:
        """From the first to the last of the cells that make up one value."""
        if len(indexes) == 1:
            return self.place(indexes[0])
        if self.json:
            indexes = sorted(indexes, key=self.json.offsets.__getitem__)
            first, last = self.place(indexes[0])._replace(path=self.json.pointer), self.place(indexes[-1])
        else:
            first, last = self.place(min(indexes)), self.place(max(indexes))
        return Place(first.start, last.end, self.raw[first.start - self.start : last.end - self.start], *first[3:])

    def whole_place(self) -> Place:
        end = self.start + len(self.raw)
        if self.json:
            return Place(self.start, end, self.raw, path=self.json.pointer)
        return Place(self.start, end, self.raw, None, None, self.sheet, self.number)


@dataclass(frozen=True)
class Table:
    """A sheet, a delimited file or a JSON array. Each call of `rows` starts again, and leaves out blank rows.

    `columns` is set when the format names them. Otherwise the header, if there is one, is among the rows.
    `labels` are rows of a name and a value that stand outside the table, such as the other members of a JSON object.
    """

    rows: Callable[[], Iterator[Row]]
    name: str | None = None
    columns: tuple[str, ...] | None = None
    labels: tuple[Row, ...] = ()


@dataclass(frozen=True)
class TableReading:
    """`whole` is the file as one row, where it could as well be one thing with lists in it as a set of tables.

    `encoding_doubt` and each of `unreadable` is a sentence for a notice.
    """

    file_name: str
    tables: tuple[Table, ...]
    text: Callable[[], Iterator[str]]
    whole: Table | None = None
    encoding_doubt: str | None = None
    unreadable: tuple[str, ...] = ()


def tidy(cell: str) -> str:
    """Without padding, and with accents joined to their letters, which some systems store apart."""
    cell = cell.strip().strip("\x00 ")
    return unicodedata.normalize("NFC", cell) if not cell.isascii() and LOOSE_ACCENT.search(cell) else cell


def unique_names(names: Iterable[str]) -> tuple[str, ...]:
    """A name that is taken gets a number: `note`, `note_2`."""
    taken: dict[str, int] = {}
    for name in names:
        unique = name
        while unique in taken:
            taken[name] += 1
            unique = f"{name}_{taken[name]}"
        taken[unique] = 1
    return tuple(taken)
