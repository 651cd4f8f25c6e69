"""Currency codes and symbols."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import NamedTuple

from interpretation.extractors.values.locales import conventions

_DATA = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
CODES = frozenset(_DATA["codes"].split())
WORD_LIKE_CODES = frozenset(_DATA["words"].split())
SYMBOLS: dict[str, list[str]] = {symbol.lower(): codes.split() for symbol, codes in _DATA["symbols"].items()}


def _token_pattern(symbol: str) -> str:
    """A symbol made of letters must not be part of a longer word."""
    before = r"(?<![^\W\d_])" if symbol[0].isalpha() and symbol[0] < "\u3000" else ""
    after = r"(?![^\W\d_])" if symbol[-1].isalpha() and symbol[-1] < "\u3000" else ""
    return before + re.escape(symbol) + after


# A regular expression for one code, in capitals, or one symbol.
CURRENCY = r"(?:(?<![^\W\d_])(?:{})(?![^\W\d_])|(?i:{}))".format(
    "|".join(sorted(CODES)), "|".join(_token_pattern(symbol) for symbol in sorted(SYMBOLS, key=len, reverse=True))
)


class ParsedCurrency(NamedTuple):
    """`certain` is false for a symbol that several currencies share, such as $, unless the locale settled it."""

    code: str
    certain: bool
    start: int
    end: int


def parse_currency(text: str, locale: str | None = None) -> ParsedCurrency | None:
    """The currency that `text` is: a code in either case, or a symbol."""
    token = text.strip().rstrip(".")
    start = len(text) - len(text.lstrip())
    plain = token if token.isascii() else unicodedata.normalize("NFKC", token)
    codes = [plain.upper()] if plain.upper() in CODES else SYMBOLS.get(plain.lower())
    if not codes:
        return None
    if len(codes) > 1 and (local := conventions(locale).currency) in codes:
        codes = [local]
    return ParsedCurrency(codes[0], len(codes) == 1, start, start + len(token))


def find_currencies(text: str, locale: str | None = None) -> list[ParsedCurrency]:
    """Every currency in running text. One that may be an ordinary word counts only beside a number or in brackets."""
    found = []
    for match in re.finditer(CURRENCY, text):
        token, (start, end) = match[0], match.span()
        if token in WORD_LIKE_CODES or (token.isalpha() and token.isascii() and len(token) < 3) or token == "lei":
            before, after = text[max(start - 2, 0) : start].rstrip(), text[end : end + 3].lstrip(". ")
            if not (before[-1:].isdigit() or after[:1].isdigit() or (before[-1:], after[:1]) == ("(", ")")):
                continue
        if parsed := parse_currency(token, locale):
            found.append(parsed._replace(start=start, end=end))
    return found


def is_currency(word: str) -> bool:
    return (word in CODES and word not in WORD_LIKE_CODES) or word.lower() in SYMBOLS
