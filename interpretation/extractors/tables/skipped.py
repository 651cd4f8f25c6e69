"""The rows of a table that yield no fact, gathered into one notice for each reason."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import Enum
from functools import cache

from interpretation.extractors.base import Notice
from interpretation.extractors.tables.cells import Kind, kind_of
from interpretation.extractors.tables.header import filled
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.vocabulary import data, is_phrase
from interpretation.readers.table import Row

NAMED_ROWS = 10
MAX_CLOSING_ROWS = 5


class Reason(Enum):
    """Each value ends the sentence "Row 3 was skipped as"."""

    NOTE = "a title or note outside the table"
    HEADER = "a repeat of the header"
    UNITS = "the units of the columns"
    TOTAL = "a total of other rows"
    BALANCE = "a statement of the balance"
    UNBOOKED = "an entry that the bank has not booked"
    UNLIKE = "a summary, since it is unlike the other rows. If it is an entry, add a header row to the file"
    UNREADABLE = "having no amount. If it is an entry, fill in the amount and upload the file again"


class Skipped:
    def __init__(self, section: Section) -> None:
        self._section = section
        self._counts: Counter[Reason] = Counter()
        self._examples: defaultdict[Reason, list[Row]] = defaultdict(list)
        for row in section.preamble:
            self.add(row, Reason.NOTE)
        if section.units:
            self.add(section.units, Reason.UNITS)

    def add(self, row: Row, reason: Reason) -> None:
        self._counts[reason] += 1
        if self._counts[reason] <= NAMED_ROWS:
            self._examples[reason].append(row)

    def body(self) -> Iterator[Row]:
        """The section's rows without repeated headers, each with a cell for every column."""
        header, width = self._section.header, len(self._section.columns)
        for row in self._section.rows():
            if row.cells == header and width > 1:
                self.add(row, Reason.HEADER)
                continue
            yield row if len(row.cells) >= width else row.padded(width)

    def body_without_footer(self) -> Iterator[Row]:
        """As `body`, and without the totals and notes that end it. Further up, such rows are data like any other."""
        width = len(self._section.columns)
        held: list[tuple[Row, Reason]] = []
        previous = 0
        for row in self.body():
            reason = _closing_reason(row, width, apart=bool(held) or row.number > previous + 1) if previous else None
            previous = row.number
            if reason and len(held) < MAX_CLOSING_ROWS:
                held.append((row, reason))
                continue
            if held:
                yield from (earlier for earlier, _ in held)
                held.clear()
            yield row
        for row, reason in held:
            self.add(row, reason)

    def notices(self) -> Iterator[Notice]:
        for reason, count in self._counts.items():
            rows = self._examples[reason]
            names = ", ".join(row.json.pointer if row.json else str(row.number) for row in rows)
            more = f" and {count - len(rows):,} more" if count > len(rows) else ""
            noun = "Member" if rows[0].json and not rows[0].number else "Row"
            subject = f"{noun} {names}" if count == 1 else f"{noun}s {names}{more}"
            sheet = f" of {self._section.name!r}" if rows[0].sheet else ""
            example = " ".join(filter(None, rows[0].cells))[:80]
            yield Notice(
                "ROW_SKIPPED",
                f"{subject}{sheet} ({example!r}) {'was' if count == 1 else 'were'} skipped as {reason.value}.",
                review=reason in (Reason.UNREADABLE, Reason.UNLIKE),
            )


@cache
def _total_beginnings() -> frozenset[str]:
    """Every row is asked whether it is a total, and these spare most of them the full comparison."""
    return frozenset(word.strip()[:2] for word in data("phrases")["total"].split(","))


def _closing_reason(row: Row, width: int, *, apart: bool) -> Reason | None:
    if row.json or width < 2:
        return None
    first = row.cells[0] or next(filter(None, row.cells))
    if first[:2].lower() in _total_beginnings() and is_phrase(first, "total"):
        others = [cell for cell in row.cells if cell and cell is not first]
        if all(kind_of(cell) is Kind.NUMBER for cell in others):
            return Reason.TOTAL
    if (apart or first[0] == "#") and filled(row) == 1 and " " in first and (width > 2 or len(row.pieces) == 1):
        return Reason.NOTE
    return None
