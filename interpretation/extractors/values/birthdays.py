"""Birthdays, which may lack their year: `1980-03-25` or `--03-25`."""

import re
from datetime import date

# Address books that need a year write one of these when they know none.
_NO_YEAR = ("", "-", "0000", "1604")
_YEARLESS = re.compile(r"(?:--|0000-|1604-)(\d\d)-?(\d\d)")
_LEAP_YEAR = 2000
# Someone born in '55 was born in 1955. A fixed year rather than today's, so that every run reads a file alike.
_LAST_SHORT_YEAR = 2029


def birthday_from(year: str, month: str, day: str) -> str | None:
    """None when they make no day."""
    try:
        if year in _NO_YEAR:
            return f"--{date(_LEAP_YEAR, int(month), int(day)):%m-%d}"
        if len(year) == 2:
            return in_the_past(date(2000 + int(year), int(month), int(day)), year).isoformat()
        return date(int(year), int(month), int(day)).isoformat() if len(year) == 4 else None
    except (ValueError, OverflowError):
        return None


def yearless_birthday(text: str) -> str | None:
    match = _YEARLESS.fullmatch(text)
    return birthday_from("", *match.groups()) if match else None


def in_the_past(day: date, written: str) -> date:
    """A century earlier, if the year was `written` short and would lie ahead."""
    is_short_year = str(day.year) not in written
    return day.replace(year=day.year - 100) if is_short_year and _LAST_SHORT_YEAR < day.year < 2100 else day
