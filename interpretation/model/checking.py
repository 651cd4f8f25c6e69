"""Decides whether a passage shows a value. It reads the document's own characters, never the model's copy of them."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from interpretation.extractors.base import Notice
from interpretation.extractors.values.amounts import ambiguous_number, decimal_mark, find_amounts, parse_amount
from interpretation.extractors.values.currencies import SYMBOLS, find_currencies, parse_currency
from interpretation.extractors.values.dates import (
    DateOrder,
    ParsedDate,
    ambiguous_date,
    date_order,
    find_dates,
    parse_date,
)
from interpretation.model.claims import Cited, Span
from interpretation.model.locating import Finder, Lines, bare_fold, is_inside_token
from interpretation.model.shapes import NUMERIC
from observations.schemas.formats import FORMATS

# How much of a document is searched for its way of writing dates and numbers.
SAMPLE = 200_000
# A quote may leave out a sign or leading digits, so values are read with what stands beside them.
REACH = 30
CLOCK = re.compile(
    r"(?<![\d:.])(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?::(?P<second>\d\d))?|(?=\s?(?:[ap]\.?m\b|uhr|h\b)))"
    r"(?!\d)\s?(?:(?P<half>[ap])\.?m\b)?",
    re.IGNORECASE,
)
OFFSET = re.compile(r"(?P<sign>[+−-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?!\d)|(?:\dZ|UTC|GMT)\b(?![+−-]\d)")
NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
PADDED = re.compile(r"(?<![\d.,])0\d")
# Text in which every mark counts: addresses for mail and the web, and numbers other than long identifiers.
LITERAL = re.compile(r"\S*(?:@|://)\S*|-?[0-9]{1,6}|-?[0-9]*[.,][0-9]+")
WHERE = "in the text"


class Support(NamedTuple):
    """`span` is the part of the passage that shows the value. `doubt` is set if it could mean something else too."""

    span: Span
    doubt: Notice | None = None


class Checker:
    def __init__(self, text: str, locale: str | None) -> None:
        self.text, self._locale = text, locale

    @cached_property
    def lines(self) -> Lines:
        return Lines(self.text)

    @cached_property
    def _mark(self) -> str | None:
        return decimal_mark([self.text[:SAMPLE]], self._locale)

    @cached_property
    def _order(self) -> DateOrder | None:
        return date_order([self.text[:SAMPLE]], self._locale)

    def support(self, cited: Cited, span: Span, *, in_row: bool, sign_by_column: bool) -> Support | None:
        """In a row, only a space may part two cells. In a statement, a column's heading may give the sign."""
        match cited.kind:
            case kind if kind in NUMERIC:
                return self._amount(Decimal(str(cited.value)), span, in_row, sign_by_column)
            case "date" | "date-or-time":
                return self._moment(cited.value, span)
            case "birthday":
                return self._date(date.fromisoformat(cited.value.replace("--", "2000-")), span, cited.value[0] == "-")
            case "clock":
                return Support(span) if time.fromisoformat(cited.value) in self._clocks(span) else None
            case "currency":
                return self._currency(cited.value, span)
            case "choice":
                return self._choice(cited, span)
            case "boolean":
                return self._words(str(cited.value), span) or self._inferred(cited, span)
            case "json":
                return Support(span) if all(self._shows(each, span) for each in _scalars(cited.value)) else None
        return self._words(cited.value, span) or self._rewritten(cited.value, span)

    def _cut(self, span: Span) -> str:
        return self.text[span.start : span.end]

    def _shows(self, scalar: str, span: Span) -> bool:
        """For a value whose kind is not known."""
        if NUMBER.fullmatch(scalar):
            return bool(self._amount(Decimal(scalar), span))
        return bool(self._words(scalar, span) or self._rewritten(scalar, span))

    def _words(self, value: str, span: Span) -> Support | None:
        bare = bool(bare_fold(value)) and not LITERAL.fullmatch(value)
        found = Finder(self.text, span, bare=bare).find(value)
        whole = (place for place in found if not any(is_inside_token(self.text, edge) for edge in place))
        return next(map(Support, whole), None)

    def _rewritten(self, value: str, span: Span) -> Support | None:
        """Text that is a number or a date in our notation, where the document has its own."""
        if NUMBER.fullmatch(value):
            support = self._amount(Decimal(value), span)
            # The zeros before an identifier are part of it.
            return support if support and not PADDED.search(f"{value} {self._cut(support.span)}") else None
        return self._moment(value, span) if FORMATS["date-or-time"].check(value) else None

    def _choice(self, cited: Cited, span: Span) -> Support | None:
        """A passage may give grounds for a choice in other words, but not by naming a rival."""
        if all(self._shows(each, span) for each in _scalars(cited.value)):
            return Support(span)
        rivals = (each for each in cited.choices if isinstance(each, str))
        if not isinstance(cited.value, str) or any(self._words(each, span) for each in rivals):
            return None
        return self._inferred(cited, span)

    def _inferred(self, cited: Cited, span: Span) -> Support:
        message = f"The model took {self._cut(span)!r:.80} to mean {cited.value!r:.80}. Correct it if it does not."
        return Support(span, Notice("VALUE_INFERRED", message, review=False))

    def _amount(self, value: Decimal, span: Span, in_row: bool = False, any_sign: bool = False) -> Support | None:
        context = self.lines.around(span, REACH)
        found = [(context.start, each) for each in find_amounts(self._cut(context), self._mark)]
        if in_row:
            cells = re.sub(r"(?<=\d) (?=\d)", "\t", self._cut(context))
            found += [(context.start, each) for each in find_amounts(cells, self._mark)]
        # Running text is read without groups such as "12 000", which a quote of just the number settles.
        if re.search(r"\d \d", self._cut(span)) and (whole := parse_amount(self._cut(span), self._mark)):
            found.append((span.start, whole))
        for offset, parsed in found:
            place = Span(offset + parsed.start, offset + parsed.end)
            if not any(map(str.isdigit, self.text[max(place.start, span.start) : min(place.end, span.end)])):
                continue
            wanted = value.copy_abs() if any_sign and not parsed.signed else value
            if wanted == parsed.alternative:
                parsed = parsed._replace(value=wanted, alternative=parsed.value)
            if wanted == parsed.value:
                doubt = None if parsed.alternative is None else ambiguous_number(self._cut(place), parsed, WHERE)
                return Support(place, doubt)
        return None

    def _moment(self, value: str, span: Span) -> Support | None:
        moment = datetime.fromisoformat(value)
        support = self._date(moment.date(), span)
        if support and "T" in value:
            has_time = moment.time().replace(microsecond=0) in self._clocks(span)
            return support._replace(span=span) if has_time and moment.utcoffset() in self._offsets(span) else None
        return support

    def _offsets(self, span: Span) -> Iterator[timedelta | None]:
        yield None
        for match in OFFSET.finditer(self.text, span.start, self.lines.around(span, REACH).end):
            offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
            yield offset if match["sign"] == "+" else -offset

    def _date(self, value: date, span: Span, any_year: bool = False) -> Support | None:
        for place, parsed in self._dates(span, value.year, any_year):
            if value == parsed.alternative:
                parsed = parsed._replace(value=value, alternative=parsed.value)
            if value == parsed.value:
                return Support(place, ambiguous_date(self._cut(place), parsed, WHERE) if parsed.alternative else None)
        return None

    def _dates(self, span: Span, year: int, any_year: bool) -> Iterator[tuple[Span, ParsedDate]]:
        context = self.lines.around(span, REACH)
        found = [
            (place, parsed)
            for parsed in find_dates(self._cut(context), self._order)
            if span.overlaps(*(place := Span(context.start + parsed.start, context.start + parsed.end)))
        ]
        yield from found
        quote = " ".join(self._cut(span).split())
        readings = [quote]
        if not found and (any_year or str(year) in self.text):
            # Statements leave the year out of their rows.
            readings += [f"{quote.rstrip('.')}{mark}{year}" for mark in " /.-"]
        yield from ((span, parsed) for each in readings if (parsed := parse_date(each, self._order)))

    def _clocks(self, span: Span) -> Iterator[time]:
        context = self.lines.around(span, REACH)
        for match in CLOCK.finditer(self.text, *context):
            hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
            if match["half"] and hour <= 12:
                hour = hour % 12 + (12 if match["half"] in "pP" else 0)
            if span.overlaps(*match.span()) and hour < 24 and minute < 60 and second < 60:
                yield from (time(hour, minute, second), time(hour, minute))

    def _currency(self, code: str, span: Span) -> Support | None:
        quote = self._cut(span)
        for parsed in filter(None, [parse_currency(quote, self._locale), *find_currencies(quote, self._locale)]):
            place, symbol = Span(span.start + parsed.start, span.start + parsed.end), quote[parsed.start : parsed.end]
            if parsed.certain and parsed.code == code:
                return Support(place)
            if code in SYMBOLS.get(symbol.lower(), ()):
                message = f"{symbol!r} stands for several currencies, and was read as {code}. Correct it if it is not."
                return Support(place, Notice("CURRENCY_ASSUMED", message, review=False))
        return None


def _scalars(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _scalars(inner)
    elif value not in (None, "") and not isinstance(value, bool):
        yield str(value)
