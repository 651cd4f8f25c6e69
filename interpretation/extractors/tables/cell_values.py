"""The dates and amounts that a cell may be, in more forms than are safe to look for in running text."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from interpretation.extractors.values.amounts import ParsedAmount, parse_amount
from interpretation.extractors.values.dates import DateOrder, date_readings
from interpretation.readers.table import Typed

Readings = dict[DateOrder, date]

CLOCK = re.compile(r"[T ]\d\d?:\d\d(:\d\d(\.\d+)?)?(Z| ?[AP]M| ?[+-]\d\d:?\d\d)?$")
PLAIN_AMOUNT = re.compile(r"-?[0-9]{1,15}(?:([.,])[0-9]{1,2})?")
EXPONENT = re.compile(r"-?[0-9](?:[.,][0-9]{1,20})?[eE][-+]?[01]?[0-9]")
STORED_NUMBER = re.compile(rf"-?[0-9]{{1,40}}(?:\.[0-9]{{1,40}})?|{EXPONENT.pattern}")
# Exports put it before a value to keep a spreadsheet from converting it.
TEXT_MARK = "'"
SPREADSHEET_EPOCH = date(1899, 12, 30)
UNIX_EPOCH = date(1970, 1, 1)
# Stands in for a year that is not written. It is a leap year, and long before any statement.
NO_YEAR = 1804
BUDDHIST_ERA, TAIWANESE_ERA, REIWA_ERA = -543, 1911, 2018
# Other ways to write a date, each with the way to turn it into a usual one.
REWRITES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"(.+) as of .+", r"\1"),
    (r"(.+) [A-Z][a-z]+/[A-Za-z_/]+", r"\1"),
    (r"(\D+ \d\d?) \d\d:\d\d:\d\d(?: \S+)? (\d{4})", r"\1 \2"),
    (r"(\D+ \d\d? \d{4}) \d\d:\d\d:\d\d GMT.*", r"\1"),
    (
        r"(?:R|令和)(\d\d?)[./年](\d\d?)[./月](\d\d?)日?",
        lambda match: f"{int(match[1]) + REIWA_ERA}-{match[2]}-{match[3]}",
    ),
    (r"([0-9]{2})([0-9]{2})([0-9]{2})", r"\1-\2-\3"),
    (r"(\d\d?/\d\d?/)(25[3-9]\d)", lambda match: f"{match[1]}{int(match[2]) + BUDDHIST_ERA}"),
    (r"(1[0-4]\d)(/\d\d/\d\d)", lambda match: f"{int(match[1]) + TAIWANESE_ERA}{match[2]}"),
)
YEARLESS = (
    (r"(\d\d?)([-/.])(\d\d?)\.?", rf"\1\2\3\g<2>{NO_YEAR}"),
    (r"\d\d?\D{3,16}|\D{3,16} \d\d?", rf"\g<0> {NO_YEAR}"),
    (r"\d\d?月\d\d?日", rf"{NO_YEAR}年\g<0>"),
)


def day_readings(cell: str) -> Readings:
    """As `date_readings`, and also the bare numbers that are dates only because their column says so."""
    if len(cell) > 100:
        return {}
    cell = cell.removeprefix(TEXT_MARK)
    # Without their times most of a column's cells repeat, which makes the cache worthwhile.
    return _day_readings(CLOCK.sub("", cell) if ":" in cell else cell)


@lru_cache(maxsize=16_384)
def _day_readings(text: str) -> Readings:
    if readings := date_readings(text):
        return readings
    if re.fullmatch(r"[2-6][0-9]{4}([.,][0-9]+)?", text):
        return dict.fromkeys(DateOrder, SPREADSHEET_EPOCH + timedelta(days=int(text[:5])))
    if re.fullmatch(r"1[0-9]{9}([0-9]{3})?", text):
        return dict.fromkeys(DateOrder, UNIX_EPOCH + timedelta(seconds=int(text[:10])))
    for pattern, usual in REWRITES:
        if re.fullmatch(pattern, text):
            return date_readings(re.sub(f"^{pattern}$", usual, text))
    return {}


@lru_cache(maxsize=4096)
def yearless_readings(cell: str) -> Readings:
    """What a cell such as "17 Mar" or "03/17" means, in the year `NO_YEAR`."""
    for pattern, completed in YEARLESS:
        if match := re.fullmatch(pattern, cell):
            readings = date_readings(match.expand(completed))
            # Where the year comes first, the month comes before the day.
            return readings | ({DateOrder.YMD: readings[DateOrder.MDY]} if DateOrder.MDY in readings else {})
    return {}


def lenient_readings(cell: str) -> Readings:
    """With or without a year."""
    return day_readings(cell) or (yearless_readings(cell) if len(cell) <= 20 else {})


def cell_amount(cell: str, mark: str | None = None) -> ParsedAmount | None:
    """As `parse_amount`, and also numbers as programs write them, which have one reading only."""
    if PLAIN_AMOUNT.fullmatch(cell) or (STORED_NUMBER if isinstance(cell, Typed) else EXPONENT).fullmatch(cell):
        value = Decimal(cell.replace(",", "."))
        return ParsedAmount(
            value.normalize() if "e" in cell or "E" in cell else value, None, 0, len(cell), None, value < 0
        )
    return parse_amount(cell.removeprefix(TEXT_MARK).removesuffix("."), mark) if cell else None
