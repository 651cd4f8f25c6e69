"""A sheet, and its cells as text."""

import math
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from interpretation.readers.table import Typed, tidy

NumberedRows = list[tuple[int, list[str]]]


class Sheet(NamedTuple):
    """`rows` gives each row's number and its cells from column A on."""

    name: str
    rows: Callable[[], Iterator[tuple[int, list[str]]]]


def cell_text(value: object) -> str:
    """Numbers have no exponent or separators, and dates are ISO 8601, whatever format the sheet shows them in."""
    match value:
        case str():
            return tidy(value)
        case bool():
            return "true" if value else "false"
        case int() | float():
            return _number(value)
        case datetime():
            return (value.date() if value.time() == time.min else value.replace(microsecond=0)).isoformat()
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
            return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return ""


def _number(value: float) -> str:
    if not math.isfinite(value):
        return str(value)
    if abs(value) < 2**53 and value == int(value):
        text = str(int(value))
    else:
        # Spreadsheets show 15 digits, which hides the noise of binary fractions.
        text = f"{value:.15g}"
        text = format(Decimal(text), "f") if "e" in text else text
    return Typed.of(text, text)
