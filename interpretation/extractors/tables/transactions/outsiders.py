"""Rows with a date and an amount that are still no booked entries, where no cell of theirs says so."""

from interpretation.extractors.tables.header import filled
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.transactions.columns import StatementColumns
from interpretation.extractors.tables.vocabulary import is_phrase
from interpretation.readers.table import Row


class Pending:
    """Show it each row of the body in order."""

    def __init__(self, section: Section, columns: StatementColumns) -> None:
        self._under_heading = bool(section.preamble) and _is_heading(section.preamble[-1])
        self._last_row: int | None = None
        booked = (columns.dates[0], columns.balance) if columns.balance is not None else ()
        complete = sum(all(row.cells[index] for index in booked) for row in section.sample)
        self._filled_when_booked = booked if complete > len(section.sample) / 2 else ()

    def covers(self, row: Row, *, is_entry: bool) -> bool:
        """Whether it stands under a heading for such entries, or has neither a booking date nor a balance yet."""
        if not is_entry:
            self._under_heading, self._last_row = _is_heading(row), None
            return False
        if self._under_heading:
            self._under_heading = self._last_row in (None, row.number - 1)
            self._last_row = row.number
        booked = self._filled_when_booked
        return self._under_heading or (bool(booked) and not any(row.cells[index] for index in booked))


def is_summary(row: Row, section: Section, date_column: int, last_row: int) -> bool:
    """A file with no header may begin or end with a line for the whole account, laid out unlike the entries."""
    if section.header or row.sheet or row.number not in (section.sample[0].number, last_row):
        return False

    def layout(row: Row) -> tuple[int, bool]:
        return len(row.pieces), row.cells[date_column][:4].isdigit()

    layouts = [layout(other) for other in section.sample]
    usual = set(layouts[1:-1])
    return len(usual) == 1 and layouts.count(layouts[1]) > 1 and layout(row) not in usual


def _is_heading(row: Row) -> bool:
    return filled(row) == 1 and is_phrase("".join(row.cells), "unbooked_headings")
