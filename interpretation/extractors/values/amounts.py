"""Amounts as people write them.

Decide a file's decimal mark once with `decimal_mark`, then pass it to `parse_amount` or `find_amounts`.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from interpretation.extractors.base import Notice
from interpretation.extractors.values.currencies import CURRENCY, parse_currency
from interpretation.extractors.values.locales import conventions

MAX_LENGTH = 60
MINUS = "-−–—‐‑△▲"
SPACES = " \xa0\u202f\u2009"
APOSTROPHES = "'’´`"
DEBIT_MARKS = frozenset({"DR", "DB", "D", "S", "DEBIT", "AF"})
CREDIT_MARKS = frozenset({"CR", "C", "H", "CREDIT", "BIJ"})

# Groups of three, or the Indian lakh and crore, set off by one kind of mark.
_GROUPED = r"[1-9]\d{{0,2}}(?P<group>[{marks}])(?:\d{{3}}(?P=group))*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}"
NUMBERS = {
    mark: re.compile(
        rf"(?P<whole>{_GROUPED.format(marks=other + SPACES + APOSTROPHES)}|\d*)(?:[{mark}](?P<fraction>\d*))?"
    )
    for mark, other in (".,", ",.")
}
WHOLE_AMOUNT = re.compile(
    rf"(?P<before>\D*?)(?P<number>[.,]?\d(?:[\d.,{SPACES}{APOSTROPHES}]*\d)?)(?P<round>[.,][-–—]{{1,2}})?(?P<after>\D*)"
)
AFFIX = re.compile(r"[^\W\d_]*\$[^\W\d_]*|[^\W\d_]+\.?|\S")
# In running text a plain space joins groups only before decimals, and a dash is a sign only when it touches.
AMOUNT_WITHIN = (
    rf"(?P<open>\()?(?:(?<![{MINUS}\w])[{MINUS}+])?(?:{CURRENCY}\.?[{SPACES}]{{0,2}}[{MINUS}]?|(?<![\w.,]))"
    rf"(?:[1-9]\d{{0,2}}(?: \d{{3}})+[.,]\d\d(?!\d)|\d+(?:[.,{APOSTROPHES}]\d+|[{SPACES[1:]}]\d{{3}})*|\.\d\d(?!\d))"
    rf"(?:[.,][-–—]{{1,2}}(?!\d)|[{MINUS}](?![{MINUS}\w]))?"
    rf"(?:[{SPACES}]?{CURRENCY}(?![{SPACES}]?\d)|[{SPACES}]?{CURRENCY}(?=\s\d+[.,]\d\d[{SPACES}]?{CURRENCY}))?"
    r"(?(open)\))(?: ?(?:CR|DR|Cr|Dr)\b)?"
)


class ParsedAmount(NamedTuple):
    """`text[start:end]` is the amount with its sign and currency.

    `alternative` is the other reading of a number like 1.234, when nothing decided the decimal mark. `currency` is
    the symbol or code as written. `signed` tells that a sign, brackets, CR or DR stood there; DR is negative.
    """

    value: Decimal
    alternative: Decimal | None
    start: int
    end: int
    currency: str | None = None
    signed: bool = False


def parse_amount(text: str, mark: str | None = None) -> ParsedAmount | None:
    """The amount that `text` is. One that is impossible with the decimal `mark` is read with the other."""
    match = _match_whole(text)
    affixes = _affixes(match["before"], match["after"]) if match else None
    if not match or not affixes:
        return None
    readings = _readings(match["number"])
    if not readings:
        return None
    sign, currency = affixes
    if sign < 0:
        readings = {key: value.copy_negate() if value else value for key, value in readings.items()}
    if mark is not None and mark in readings:
        value = other = readings[mark]
    else:
        # Money seldom has three decimals, so the reading with a thousands mark comes first.
        by_size = sorted(readings.values(), key=Decimal.copy_abs)
        value, other = by_size[-1], by_size[0]
    start, end = len(text) - len(text.lstrip()), len(text.rstrip())
    return ParsedAmount(value, None if other == value else other, start, end, currency, sign != 0)


def find_amounts(text: str, mark: str | None = None) -> list[ParsedAmount]:
    """Every number in running text, from left to right. That includes quantities, rates and parts of dates."""
    return [
        parsed._replace(start=match.start(), end=match.end())
        for match in re.finditer(AMOUNT_WITHIN, text)
        if (parsed := parse_amount(match[0], mark))
    ]


def decimal_mark(texts: Iterable[str], locale: str | None = None) -> str | None:
    """The mark shown by the numbers in `texts` (cells, lines or pages), else the locale's, else None."""
    votes: Counter[str] = Counter()
    for text in texts:
        for number in re.findall(r"(?<![\w.,/-])-?(\d+(?:[.,]\d+)+)(?![\d/:])", text):
            readings = _readings(number) if len(number) <= MAX_LENGTH else {}
            if len(readings) == 1:
                votes.update(readings.keys())
    if votes["."] != votes[","]:
        return votes.most_common(1)[0][0]
    return conventions(locale).decimal_mark


def possible_marks(text: str) -> set[str]:
    """The decimal marks with which `text` is an amount."""
    match = _match_whole(text)
    return set(_readings(match["number"])) if match and _affixes(match["before"], match["after"]) else set()


def money(value: Decimal) -> str:
    """The schemas' form: no exponent, no separators and no negative zero."""
    return format(value or value.copy_abs(), "f")


def ambiguous_number(quote: str, parsed: ParsedAmount, where: str, field: str | None = None) -> Notice:
    """For an amount that has an `alternative`. `where` reads like "on page 2"."""
    return Notice(
        "AMBIGUOUS_NUMBER",
        f"{quote!r} {where} was read as {parsed.value}, but may be {parsed.alternative}. "
        "Reinterpret with a locale, such as en_US or de_DE, to settle it.",
        field,
    )


def _match_whole(text: str) -> re.Match[str] | None:
    text = text.strip()
    if len(text) > MAX_LENGTH:
        return None
    if not text.isascii():
        text = re.sub(r"[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        text = re.sub(r"[\u200e\u200f\u202a-\u202e]", "", text)
    # The full stop of "Rs.500" belongs to the symbol.
    return WHOLE_AMOUNT.fullmatch(re.sub(r"(?<=[^\W\d_]{2})\.(?=\d+(?:[.,]\d|$))", ". ", text, count=1))


def _readings(number: str) -> dict[str, Decimal]:
    return {
        mark: Decimal(f"{re.sub(r'[^0-9]', '', _ascii(match['whole'])) or 0}.{match['fraction'] or ''}")
        for mark, pattern in NUMBERS.items()
        if (match := pattern.fullmatch(number)) and not (mark == "," and "," in match["whole"])
    }


def _ascii(digits: str) -> str:
    return digits if digits.isascii() else "".join(str(unicodedata.decimal(char, "")) for char in digits)


def _affixes(before: str, after: str) -> tuple[int, str | None] | None:
    """The sign (0 for none) and currency around a number, or None when anything else stands there."""
    tokens = AFFIX.findall(before) + AFFIX.findall(after)
    signs, currency = [], None
    if "(" in before and ")" in after:
        tokens.remove("(")
        tokens.remove(")")
        signs.append(-1)
    for token in tokens:
        word = token.upper().rstrip(".")
        is_mark = len(word) > 1 or token in after
        if token in MINUS or (word in DEBIT_MARKS and is_mark):
            signs.append(-1)
        elif token == "+" or (word in CREDIT_MARKS and is_mark):
            signs.append(1)
        elif parse_currency(token):
            # In "$5.00 CAD" the code says more than the symbol.
            currency = token.rstrip(".") if currency is None or token.isalpha() else currency
        else:
            return None
    if len(signs) > 2 or sum(token in MINUS for token in tokens) > 1:
        return None
    return min(signs, default=0), currency
