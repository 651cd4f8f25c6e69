"""Finds quotes in the text that the model was shown, whatever it did to their spacing and case."""

import re
import unicodedata
from bisect import bisect_left
from functools import lru_cache

from interpretation.model.claims import Span

_TYPOGRAPHY = str.maketrans("‘’‚“”„‐‑–—−", "'''\"\"\"-----")


@lru_cache(maxsize=4096)
def _fold_character(character: str) -> str:
    decomposed = unicodedata.normalize("NFKD", character.translate(_TYPOGRAPHY).casefold()).casefold()
    return "".join(part for part in decomposed if not part.isspace() and unicodedata.category(part) != "Cf")


def fold(text: str) -> str:
    return "".join(map(_fold_character, text))


class Finder:
    """Searches one span of a text. With `bare`, punctuation is ignored too."""

    def __init__(self, text: str, within: Span, *, bare: bool = False) -> None:
        self._text, self._fold = text, bare_fold if bare else fold
        pieces = [self._fold(character) for character in text[within.start : within.end]]
        self._folded = "".join(pieces)
        self._offsets = [index for index, piece in enumerate(pieces, within.start) for _ in piece]

    def find(self, quote: str) -> list[Span]:
        """Every occurrence that does not begin or end in the middle of a run of digits."""
        wanted, spans = self._fold(quote), []
        position = self._folded.find(wanted) if wanted else -1
        while position >= 0:
            span = Span(self._offsets[position], self._offsets[position + len(wanted) - 1] + 1)
            if not any(joined(self._text, edge).isdigit() for edge in span):
                spans.append(span)
            position = self._folded.find(wanted, position + 1)
        return spans


def bare_fold(text: str) -> str:
    """Only letters and digits, without accents."""
    return "".join(filter(str.isalnum, fold(text)))


def joined(text: str, position: int) -> str:
    """The characters on both sides of `position`, or nothing at the ends of the text."""
    return text[position - 1 : position + 1] if 0 < position < len(text) else ""


def is_inside_token(text: str, position: int) -> bool:
    """In a word or a number. Scripts without capitals often have no spaces, and OCR loses the one before a capital."""
    before, after = text[max(position - 2, 0) : position], text[position : position + 2]
    if re.search(r"\d[.,]?\0\d|\d\0[.,]\d", f"{before}\0{after}"):
        return True
    left, right = before[-1:], after[:1]
    return (left.islower() and right.islower()) or (left.isupper() and right.lower() != right.upper())


class Lines:
    def __init__(self, text: str) -> None:
        self._text = text
        self._breaks = [match.start() for match in re.finditer("\n", text)]

    def number(self, position: int) -> int:
        """From 1."""
        return bisect_left(self._breaks, position) + 1

    def around(self, span: Span, reach: int) -> Span:
        """The span with up to `reach` characters on either side, within its lines."""
        start, end = max(span.start - reach, 0), min(span.end + reach, len(self._text))
        line_end = self._text.find("\n", span.end, end)
        return Span(max(start, self._text.rfind("\n", start, span.start) + 1), end if line_end < 0 else line_end)
