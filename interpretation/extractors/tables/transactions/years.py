"""The year of a date that is written without one."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

from interpretation.extractors.values.dates import DateOrder, find_dates
from interpretation.readers.table import Row

LONE_YEAR = re.compile(r"(?:^|(?<=[^\W\d]) )(20\d\d)(?![\d.,/-]| \d)")
# A statement is mostly dated at its end, so a lone date is taken to follow nearly a year of entries.
BEFORE_LONE_DATE, AFTER_LONE_DATE = timedelta(days=320), timedelta(days=45)


@dataclass(frozen=True)
class Period:
    """`is_stated` when the file gives both ends, and they are less than a year apart."""

    first: date
    last: date
    is_stated: bool

    @property
    def middle(self) -> date:
        return self.first + (self.last - self.first) / 2

    def proves(self, day: date) -> bool:
        return self.is_stated and self.first <= day <= self.last


def find_period(notes: Sequence[Row], order: DateOrder) -> Period | None:
    """From the dates in the notes above a statement, else from a year in them."""
    cells = [cell[:500] for row in notes for cell in row.cells if cell]
    days = sorted({found.value for cell in cells for found in find_dates(cell, order)})
    if len(days) > 1 and days[-1] - days[0] <= timedelta(days=365):
        return Period(days[0], days[-1], is_stated=True)
    if days:
        return Period(days[-1] - BEFORE_LONE_DATE, days[-1] + AFTER_LONE_DATE, is_stated=False)
    years = [int(year) for cell in cells for year in LONE_YEAR.findall(cell)]
    return Period(date(max(years), 1, 1), date(max(years), 12, 31), is_stated=False) if years else None


def nearest(day: date, reference: date) -> date | None:
    """The same day and month in the year that brings it closest. None for 29 February with no leap year near."""
    days = []
    for year in range(reference.year - 1, reference.year + 2):
        with suppress(ValueError):
            days.append(day.replace(year=year))
    return min(days, key=lambda candidate: abs(candidate - reference), default=None)
