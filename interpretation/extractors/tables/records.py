"""Rows that fit no other type. Cells stay text; only columns of plain dates or numbers are written one way."""

import re
from collections.abc import Iterator
from typing import Any

from interpretation.extractors.base import Fact, Notice
from interpretation.extractors.tables.cells import Kind, kind_of
from interpretation.extractors.tables.facts import DOUBTFUL_CONFIDENCE, kept_cells, ragged_notices
from interpretation.extractors.tables.notation import AmountColumn, DateColumn, Notation
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.skipped import Skipped
from interpretation.extractors.values.amounts import money
from interpretation.extractors.values.dates import exact_moment
from interpretation.readers.table import Row, Typed

# No leading zeros and no more digits than a quantity has: those are codes.
NUMBER = re.compile(r"[-−(]?(?!0\d)\d(?:[.,'’ \xa0\u202f]?\d){0,14}[-)]?")
CANONICAL_NUMBER = re.compile(r"-?\d+(\.\d+)?")
DECIMALS = re.compile(r"\d[.,](\d{1,2}|\d{4,})[-)]?$")
THOUSANDS = re.compile(r"-?\d{1,3}([,\xa0\u202f]\d{3})+")
DOTTED_THOUSANDS = re.compile(r"-?\d{1,3}(\.\d{3}){1,2}")
# Versions and section numbers look like dates with short years.
WRITTEN_DATE = re.compile(r"\d{4}\D|\D\d{4}|[^\W\d]{3}|\d/\d+/\d|^\d\d\.\d\d\.\d\d$")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Records:
    def __init__(self, section: Section, notation: Notation) -> None:
        self._section = section
        self._dates: dict[int, DateColumn] = {}
        self._numbers: dict[int, AmountColumn] = {}
        self._open: dict[int, Notice] = {}
        if section.sample and section.sample[0].json:
            return
        dotted: dict[int, AmountColumn] = {}
        for index in range(len(section.columns)):
            values = [value for value in section.values(index) if not isinstance(value, Typed)]
            if _are_written_dates(values):
                self._dates[index] = notation.date_column()
            elif values and all(NUMBER.fullmatch(value) and kind_of(value) is Kind.NUMBER for value in values):
                column = notation.amount_column()
                for value in values:
                    column.observe(value)
                if _need_rewriting(values):
                    self._numbers[index] = column
                elif any(map(DOTTED_THOUSANDS.fullmatch, values)):
                    dotted[index] = column
        # Left as it is beside rewritten decimal commas, 1.250 would pass for a fraction.
        if self._numbers or notation.locale:
            self._numbers |= dotted
        self._survey()

    def findings(self, skipped: Skipped) -> Iterator[Fact | Notice]:
        section = self._section
        if section.header is None:
            message = f"The first row of {section.title} looks like data, so its columns were numbered."
            yield Notice("NO_HEADER", f"{message} Add a header row to name them.", review=False)
        for row in skipped.body_without_footer():
            yield record(section, row, self._rewritten(row) if self._dates or self._numbers else row)
        yield from self._open.values()

    def _survey(self) -> None:
        columns: dict[int, DateColumn | AmountColumn] = {**self._dates, **self._numbers}
        for row in self._section.rows() if columns else ():
            for index, column in columns.items():
                if index < len(row.cells):
                    column.observe(row.cells[index])

    def _rewritten(self, row: Row) -> Row:
        cells = row.cells.copy()
        for index, dates in self._dates.items():
            if WRITTEN_DATE.search(cells[index]) and dates.read(cells[index]):
                if len(dates.orders) > 1:
                    self._leave_open("AMBIGUOUS_DATE", row, index)
                else:
                    cells[index] = exact_moment(cells[index], dates.orders[0]) or cells[index]
        for index, numbers in self._numbers.items():
            if NUMBER.fullmatch(cells[index]) and (number := numbers.read(cells[index])):
                if number.alternative is not None:
                    self._leave_open("AMBIGUOUS_NUMBER", row, index)
                else:
                    cells[index] = money(number.value)
        return row._replace(cells=cells)

    def _leave_open(self, code: str, row: Row, index: int) -> None:
        """Nothing was guessed, so there is nothing to review."""
        if index not in self._open:
            message = (
                f"Values such as {row.cells[index]!r} {self._section.where(row)}, column "
                f"{self._section.column(index)!r}, can be read in two ways and were kept as written. "
                "Reinterpret with a locale, such as en_US or de_DE, to settle it."
            )
            self._open[index] = Notice(code, message, review=False)


def record(section: Section, row: Row, rewritten: Row | None = None) -> Fact:
    values: dict[str, Any]
    if row.json and row.json.members is not None:
        values = {key: value for key, value in row.json.members.items() if value is not None and value != ""}
    else:
        values = kept_cells(section, rewritten or row)
    notices = ragged_notices(section, row) if len(row.cells) > len(section.columns) else ()
    confidence = DOUBTFUL_CONFIDENCE if notices else 1.0
    return Fact("record", {"values": values}, {"values": row.whole_place()}, section.anchor(row), confidence, notices)


def _are_written_dates(values: list[str]) -> bool:
    """Dates throughout, apart from a label such as "Total" in the last row, and not yet in ISO form."""
    dates = values[:-1] if len(values) > 2 else values
    return (
        bool(dates)
        and all(WRITTEN_DATE.search(value) and kind_of(value) is Kind.DATE for value in dates)
        and not all(ISO_DATE.match(value) for value in dates)
    )


def _need_rewriting(values: list[str]) -> bool:
    """Digits grouped by spaces or full stops may be phone numbers or network addresses, unless decimals follow."""
    written = [value for value in values if not CANONICAL_NUMBER.fullmatch(value)]
    return bool(written) and (any(map(DECIMALS.search, values)) or all(map(THOUSANDS.fullmatch, written)))
