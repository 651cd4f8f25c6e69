"""How a file writes dates and numbers, decided from all of its values.

Each column is shown its cells first. Then `Notation.settle` decides, and only after that are values read. A column's
own values count most, then the rest of the file, then the locale.
"""

import re
from collections import Counter
from itertools import pairwise

from interpretation.extractors.tables.cell_values import (
    PLAIN_AMOUNT,
    Readings,
    cell_amount,
    day_readings,
    lenient_readings,
)
from interpretation.extractors.values.amounts import ParsedAmount, possible_marks
from interpretation.extractors.values.dates import DateOrder, ParsedDate, find_dates, locale_order
from interpretation.extractors.values.locales import conventions
from interpretation.readers.table import Typed

MAX_REMEMBERED_DATES = 50_000
# No language that is written in these scripts has a decimal comma.
EAST_ASIAN = re.compile("[\u3040-\u9fff\uac00-\ud7a3]")


class DateColumn:
    def __init__(self, *, yearless: bool) -> None:
        self.readings = lenient_readings if yearless else day_readings
        self.possible = set(DateOrder)
        self.orders = [DateOrder.DMY]
        self._open: dict[str, Readings] = {}

    def observe(self, cell: str) -> None:
        readings = self.readings(cell)
        if readings and (len(readings) < len(DateOrder) or len(set(readings.values())) > 1):
            self.possible.intersection_update(readings)
            if len(self._open) < MAX_REMEMBERED_DATES:
                self._open[cell] = readings

    def settle(self, in_file: set[DateOrder], by_locale: DateOrder | None) -> None:
        """Leaves in `orders` the order to read by, and after it those that could not be ruled out."""
        candidates = self.possible & in_file or set(self.possible)
        if not candidates:
            counts = Counter(order for readings in self._open.values() for order in readings)
            mixed = sorted((DateOrder.DMY, DateOrder.MDY), key=lambda order: -counts[order])
            self.orders = [by_locale] if by_locale in mixed else mixed
        elif by_locale in candidates:
            self.orders = [by_locale]
        elif self._open:
            self.orders = sorted(self._believable(candidates), key=self._unlikeliness)

    def read(self, cell: str) -> ParsedDate | None:
        readings = self.readings(cell)
        if not readings:
            return None
        days = [readings[order] for order in self.orders if order in readings] or list(readings.values())[:1]
        return ParsedDate(days[0], next((day for day in days if day != days[0]), None), 0, len(cell))

    def _believable(self, candidates: set[DateOrder]) -> set[DateOrder]:
        # Countries that put the month first do not write dates with full stops.
        if DateOrder.DMY in candidates and all(re.search(r"\d\. ?\d+\.", cell) for cell in self._open):
            candidates = candidates - {DateOrder.MDY}
        # Nearly every 28/02/18 could be a day in 2028. That is taken seriously only if it draws the dates together.
        if DateOrder.YMD in candidates and (others := candidates - {DateOrder.YMD}):
            span, other_span = self._span(DateOrder.YMD), min(map(self._span, others))
            iso_like = not any(re.search(r"\d[./]", cell) for cell in self._open)
            if not (span * 10 < other_span or (iso_like and span <= other_span)):
                return others
        return candidates

    def _span(self, order: DateOrder) -> int:
        days = [readings[order] for readings in self._open.values()]
        return (max(days) - min(days)).days

    def _unlikeliness(self, order: DateOrder) -> tuple[bool, int, int]:
        """Tables tend to be sorted by date, and to cover a short time."""
        days = [readings[order] for readings in self._open.values()]
        unsorted = len({earlier < later for earlier, later in pairwise(days) if earlier != later}) > 1
        return unsorted, self._span(order), list(DateOrder).index(order)


class AmountColumn:
    def __init__(self) -> None:
        self.marks: set[str] = set()
        self.mark: str | None = None

    def observe(self, cell: str) -> None:
        if not cell or isinstance(cell, Typed):
            return
        if plain := PLAIN_AMOUNT.fullmatch(cell):
            self.marks.update(plain[1] or "")
        elif len(marks := possible_marks(cell)) == 1:
            self.marks |= marks

    def settle(self, in_file: set[str], by_locale: str | None) -> None:
        marks = self.marks or in_file
        self.mark = next(iter(marks)) if len(marks) == 1 else by_locale

    def read(self, cell: str) -> ParsedAmount | None:
        return cell_amount(cell, self.mark)


class Notation:
    def __init__(self, locale: str | None) -> None:
        self.locale = locale
        self._dates: list[DateColumn] = []
        self._amounts: list[AmountColumn] = []

    def date_column(self, *, yearless: bool = False) -> DateColumn:
        self._dates.append(DateColumn(yearless=yearless))
        return self._dates[-1]

    def amount_column(self) -> AmountColumn:
        self._amounts.append(AmountColumn())
        return self._amounts[-1]

    def observe_note(self, text: str) -> None:
        """A note such as "Period: 01/03/2024 to 31/03/2024" shows the notation too, and so may a heading's script."""
        if EAST_ASIAN.search(text):
            self.amount_column().marks.add(".")
        for found in find_dates(text[:500]):
            self.date_column().observe(text[found.start : found.end])
        if re.search(r"[.,]\d\d\b", text):
            self.amount_column().observe(text)

    def settle(self) -> None:
        orders = set(DateOrder).intersection(*(column.possible for column in self._dates))
        for dates in self._dates:
            dates.settle(orders, locale_order(self.locale))
        marks = {mark for column in self._amounts for mark in column.marks}
        for amounts in self._amounts:
            amounts.settle(marks, conventions(self.locale).decimal_mark)
