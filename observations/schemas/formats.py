"""The string formats that schemas use, each with the words that tell a caller what was expected."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cache

_DECIMAL = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?")
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[0-9]{2}:[0-9]{2}(:[0-9]{2})?"


@dataclass(frozen=True)
class Format:
    expected: str
    check: Callable[[str], bool]


def _parses(pattern: str, parse: Callable[[str], object]) -> Callable[[str], bool]:
    shape = re.compile(pattern)

    def check(text: str) -> bool:
        if not shape.fullmatch(text):
            return False
        try:
            parse(text)
        except ValueError:
            return False
        return True

    return check


@cache
def _currencies() -> frozenset[str]:
    # Babel's locale data is slow to load, and most requests never need it.
    from babel.numbers import list_currencies

    return frozenset(list_currencies())


def _is_decimal(text: str) -> bool:
    return _DECIMAL.fullmatch(text) is not None


FORMATS = {
    "money": Format('a decimal amount such as "12.50"', _is_decimal),
    "decimal": Format('a decimal number such as "1.5"', _is_decimal),
    "currency": Format('an ISO 4217 code such as "EUR"', lambda text: text in _currencies()),
    "date": Format('a date such as "2025-12-31"', _parses(_DATE, date.fromisoformat)),
    "clock": Format('a time of day such as "14:30"', _parses(_CLOCK, time.fromisoformat)),
    "date-or-time": Format(
        'an ISO 8601 date or time such as "2025-12-31" or "2025-12-31T14:30:00Z"',
        _parses(rf"{_DATE}(T{_CLOCK}(\.[0-9]+)?(Z|[+-]{_CLOCK})?)?", datetime.fromisoformat),
    ),
    "birthday": Format(
        'a date such as "1990-12-31", or "--12-31" without the year',
        # 2000 was a leap year, so 29 February passes.
        _parses(rf"{_DATE}|--[0-9]{{2}}-[0-9]{{2}}", lambda text: date.fromisoformat(text.replace("--", "2000-"))),
    ),
}
