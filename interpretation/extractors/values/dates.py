"""Dates as people write them.

Decide a file's order once with `date_order`, then pass it to `parse_date` or `find_dates`. A date that begins with a
four-digit year or names its month is never reordered.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from interpretation.extractors.base import Notice
from interpretation.extractors.values.locales import conventions
from interpretation.extractors.values.months import month_number

YEARS = range(1800, 2200)
# Two-digit years below this are in the 2000s, as in POSIX.
CENTURY_PIVOT = 69
UTC_NAMES = ("Z", "UTC", "GMT")


class DateOrder(StrEnum):
    DMY = "DMY"
    MDY = "MDY"
    YMD = "YMD"


class ParsedDate(NamedTuple):
    """`text[start:end]` is the date. `alternative` is the other reading, when nothing decided between the two."""

    value: date
    alternative: date | None
    start: int
    end: int


_WORD = r"(?:[^\W\d_][\u0300-\u036f]?){3,12}"
_ORDINAL = r"(?:st|nd|rd|th|er|ste|de|e|º|°)?"
_YEAR = r"(?:\d{4}|['’]?\d{2}(?![:.,]\d))"
_GAP = r"[\s./-]{0,3}"
# The group names give each part's role. `a`, `b` and `c` depend on the order.
SHAPES = tuple(
    re.compile(rf"(?<!\d)(?<!\d[./]){shape}(?!\d)", re.IGNORECASE)
    for shape in (
        r"(?P<y>\d{4})(?P<mark>[-/.]) ?(?P<m>\d\d?)(?P=mark) ?(?P<d>\d\d?)",
        r"(?P<a>\d\d?) ?(?P<mark>[-/.–]) ?(?P<b>\d\d?) ?(?:(?P=mark) ?|')(?P<c>\d{4}|\d\d(?![/.,]\d))",
        r"(?P<y>\d{4}) ?[年년] ?(?P<m>\d\d?) ?[月월] ?(?P<d>\d\d?)(?: ?[日일])?",
        rf"(?P<y>\d{{4}})(?:[-/]|\. ?)(?P<name>{_WORD})\.?[-/ ](?P<d>\d\d?)",
        rf"(?P<d>\d\d?){_ORDINAL}{_GAP}(?:(?:de|of|day of)\s)?(?P<name>{_WORD}),?{_GAP}(?:del?\s)?(?P<y>{_YEAR})",
        rf"\b(?P<name>{_WORD}){_GAP}(?P<d>\d\d?){_ORDINAL}(?:\s?,\s{{0,2}}|[\s./-]{{1,2}}|(?=['’]))(?P<y>{_YEAR})",
    )
)
# Within running text these would be any number, so only `parse_date` takes them.
BARE_SHAPES = (
    re.compile(r"^(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)(?=$|[T ]|\d{6}$)"),
    re.compile(r"^(?P<a>\d\d)(?P<mark>)(?P<b>\d\d)(?P<c>(?:19|20)\d\d)$"),
    re.compile(r"^(?P<y>\d\d)\. (?P<m>\d\d?)\. (?P<d>\d)(?=\.$)"),
    re.compile(r"^(?P<a>\d\d?)(?P<mark> )(?P<b>\d\d?) (?P<c>\d{4})$"),
    re.compile(rf"^(?P<y>\d{{4}}) (?P<name>{_WORD})\.? (?P<d>\d\d?)$"),
)
WEEKDAY = re.compile(r"\s*(?:[^\W\d_]{2,12}(?:-feira)?\.?,?\s+(?:(?:den|le|the)\s)?)?")
TIME = re.compile(
    r"\.?(?:\s?(?:г|r)\.?)?(?:\s?\(\w{1,3}\))?"
    r"(?:(?:T|[\s,:_-]+(?:(?:at|um|à|kl\.?)\s)?)?"
    r"(?P<hour>\d\d?)[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?"
    r"\s?(?P<half>[ap]\.?m\.?)?\s?(?P<zone>Z|UTC|GMT|Uhr|[A-Z]{3,4})?\s?(?P<offset>[+-]\d\d(?::?\d\d)?)?)?\s*",
    re.IGNORECASE,
)


def parse_date(text: str, order: DateOrder | None = None) -> ParsedDate | None:
    """The date that `text` is, apart from a weekday before it and a time after it.

    A date that is impossible in `order` is read in the order in which it is possible.
    """
    for match in _whole_matches(text):
        if parsed := _resolve(match, order):
            return parsed
    return None


def parse_moment(text: str, order: DateOrder | None = None) -> str | None:
    """ISO 8601: the date with its time and offset, as far as `text` has them."""
    parsed = parse_date(text, order)
    if parsed is None:
        return None
    time = TIME.fullmatch(text, parsed.end)
    if not time or not time["hour"]:
        return parsed.value.isoformat()
    hour, minute, second = int(time["hour"]), int(time["minute"]), int(time["second"] or 0)
    if time["half"] and hour <= 12:
        hour = hour % 12 + (12 if time["half"][0] in "pP" else 0)
    if hour > 23 or minute > 59 or second > 59:
        return None
    offset = "+00:00" if (time["zone"] or "").upper() in UTC_NAMES else ""
    if digits := (time["offset"] or "").replace(":", ""):
        offset = f"{digits[:3]}:{digits[3:] or '00'}"
    return f"{parsed.value}T{hour:02}:{minute:02}:{second:02}{offset}"


def exact_moment(text: str, order: DateOrder | None = None) -> str | None:
    """As `parse_moment`, but None where that would drop a zone's name or a fraction of a second."""
    time = _time_in(text, order)
    if time and (_unknown_zone(time) or (time["fraction"] or "").strip(".,0")):
        return None
    return parse_moment(text, order)


def unknown_zone(text: str, order: DateOrder | None = None) -> str | None:
    """The name of a zone after the time, if no offset comes with it. Most such names stand for several."""
    time = _time_in(text, order)
    return _unknown_zone(time) if time else None


def _time_in(text: str, order: DateOrder | None) -> re.Match[str] | None:
    parsed = parse_date(text, order)
    return TIME.fullmatch(text, parsed.end) if parsed else None


def _unknown_zone(time: re.Match[str]) -> str | None:
    return None if time["offset"] or (time["zone"] or "Z").upper() in (*UTC_NAMES, "UHR") else time["zone"]


def find_dates(text: str, order: DateOrder | None = None) -> list[ParsedDate]:
    """Every date in running text, from left to right."""
    return [parsed for match in _matches_within(text) if (parsed := _resolve(match, order))]


def date_order(texts: Iterable[str], locale: str | None = None) -> DateOrder | None:
    """The order shown by the dates in `texts` (cells, lines or pages), else the locale's, else None."""
    votes: Counter[DateOrder] = Counter()
    for text in texts:
        for match in _matches_within(text):
            readings = _readings(match) if "a" in match.re.groupindex else {}
            possible = [order for order in readings if order is not DateOrder.YMD]
            if len(possible) == 1:
                votes[possible[0]] += 1
    if votes[DateOrder.DMY] != votes[DateOrder.MDY]:
        return votes.most_common(1)[0][0]
    return locale_order(locale)


def locale_order(locale: str | None) -> DateOrder | None:
    return DateOrder.__members__.get(conventions(locale).date_order or "")


def date_readings(text: str) -> dict[DateOrder, date]:
    """What `text` means in each order in which it is a date. A date of fixed order has one meaning in all three."""
    for match in _whole_matches(text):
        if readings := _readings(match):
            return readings
    return {}


def ambiguous_date(quote: str, parsed: ParsedDate, where: str, field: str | None = None) -> Notice:
    """For a date that has an `alternative`. `where` reads like "on page 2"."""
    return Notice(
        "AMBIGUOUS_DATE",
        f"{quote!r} {where} was read as {parsed.value}, but may be {parsed.alternative}. "
        "Reinterpret with a locale, such as en_GB or en_US, to settle it.",
        field,
    )


def _whole_matches(text: str) -> Iterator[re.Match[str]]:
    if len(text) > 80:
        return
    for shape in SHAPES + BARE_SHAPES:
        match = shape.search(text)
        if match and WEEKDAY.fullmatch(text, 0, match.start()) and TIME.fullmatch(text, match.end()):
            yield match


def _matches_within(text: str) -> Iterator[re.Match[str]]:
    found = []
    for shape in SHAPES:
        position = 0
        while match := shape.search(text, position):
            # A near miss such as "12 items 20" may hide the start of a real date.
            valid = bool(_readings(match))
            position = match.end() if valid else match.start() + 1
            if valid:
                found.append(match)
    end = 0
    for match in sorted(found, key=lambda match: (match.start(), -match.end())):
        if match.start() >= end:
            end = match.end()
            yield match


def _readings(match: re.Match[str]) -> dict[DateOrder, date]:
    parts = match.groupdict()
    if "a" not in parts:
        month = month_number(parts["name"]) if "name" in parts else parts["m"]
        value = _date(parts["y"].lstrip("'’"), month, parts["d"]) if month else None
        return dict.fromkeys(DateOrder, value) if value else {}
    a, b, c = parts["a"], parts["b"], parts["c"]
    candidates = {DateOrder.DMY: _date(c, b, a), DateOrder.MDY: _date(c, a, b)}
    if len(a) == len(c) == 2:
        candidates[DateOrder.YMD] = _date(a, b, c)
    return {order: value for order, value in candidates.items() if value}


def _resolve(match: re.Match[str], order: DateOrder | None) -> ParsedDate | None:
    readings = _readings(match)
    if not readings:
        return None
    if order is not None and order in readings:
        return ParsedDate(readings[order], None, *match.span())
    value = next(iter(readings.values()))
    other = readings.get(DateOrder.MDY, value)
    # Countries that put the month first do not write dates with full stops.
    settled = other == value or match["mark"] == "."
    return ParsedDate(value, None if settled else other, *match.span())


def _date(year: str, month: str | int, day: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < CENTURY_PIVOT else 1900
    try:
        return date(number, int(month), int(day)) if number in YEARS else None
    except ValueError:
        return None
