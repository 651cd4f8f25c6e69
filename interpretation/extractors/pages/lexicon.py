"""Finds the words of a bill's trade in text, and says which concepts they stand for.

Each file in `vocabulary/` lists one language's phrases under concepts such as `total`, `tax` or `due`. A key may name
several concepts, and a phrase may stand under several keys. Rules work on concepts only, so "Total incl. VAT" and
"Gesamtbetrag inkl. MwSt." are one case, and a new language needs no code. A phrase such as "-rechnung" is the ending of
any compound that is not listed itself.
"""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path

Concepts = frozenset[str]

BASE_LANGUAGE = "en"
# Some systems store an accent as a character of its own, after its letter.
ACCENTS = dict.fromkeys(range(0x300, 0x370))
TOKEN = re.compile(r"[^\W\d_]+(?:[\u0300-\u036f]+[^\W\d_]*)*|#")
# What may stand between the words of one phrase, or between the letters of a spaced-out heading.
JOINER = re.compile(r"[\s.\-/'’(&_]{0,3}")
NUMBER_SIGN = re.compile("[°º]")
LONGEST_PHRASE = 14
SHORTEST_STEM = 4
FIRST_IDEOGRAPH = "\u2e80"
UNDECOMPOSED = {"°": "o", "№": "#", "ł": "l", "ø": "o", "ß": "s", "đ": "d", "ı": "i"}
LOOKALIKES = str.maketrans("i105", "llos")
WORD_WITH_DIGITS = re.compile(r"\b[a-z]+[015]+[a-z]*\b")
# Names are full of near misses of these, so they must be spelled exactly even in a scan.
EXACT_ONLY = frozenset(
    {"street", "trade", "title", "greeting", "filler", "heading", "seller", "from", "buyer", "name", "other"}
)


@dataclass(frozen=True, slots=True)
class Term:
    """A known phrase, or a single unknown word, which has no concepts."""

    start: int
    end: int
    concepts: Concepts


@lru_cache(maxsize=4096)
def _fold_character(character: str) -> str:
    lower = character.lower()[0]
    return UNDECOMPOSED.get(lower) or unicodedata.normalize("NFKD", lower)[0].lower()[0]


def fold(text: str) -> str:
    """Lower case without accents, and of the same length, so that offsets carry over."""
    return text.lower() if text.isascii() else "".join(map(_fold_character, text))


@cache
def _vocabularies() -> dict[str, dict[str, Concepts]]:
    languages = {}
    for path in sorted(Path(__file__).with_name("vocabulary").glob("*.toml")):
        entries: dict[str, Concepts] = defaultdict(frozenset)
        for concepts, phrases in tomllib.loads(path.read_text(encoding="utf-8")).items():
            for phrase in phrases:
                key = "-" * phrase.startswith("-") + "".join(TOKEN.findall(fold(phrase)))
                entries[key] |= frozenset(concepts.split())
        languages[path.stem] = dict(entries)
    return languages


def detect_languages(text: str) -> tuple[str, ...]:
    """The languages whose own phrases the text uses, the likeliest first. English is always among them."""
    vocabularies = _vocabularies()
    words = TOKEN.findall(fold(text).translate(ACCENTS))
    keys = {"".join(words[start : start + count]) for start in range(len(words)) for count in (1, 2)}
    votes: dict[str, float] = defaultdict(float)
    for key in keys:
        speakers = [language for language, entries in vocabularies.items() if key in entries]
        if len(key) > 2 or key[0] >= FIRST_IDEOGRAPH:
            for language in [BASE_LANGUAGE] if BASE_LANGUAGE in speakers else speakers:
                weight = 0.4 if (len(key) == 3 and key.isascii()) or language == BASE_LANGUAGE else 1
                votes[language] += weight / (1 if language == BASE_LANGUAGE else len(speakers) ** 0.5)
    best = max((count for language, count in votes.items() if language != BASE_LANGUAGE), default=0)
    found = {language for language, count in votes.items() if count >= max(0.9, 0.6 * best)} | {BASE_LANGUAGE}
    return tuple(sorted(found, key=lambda language: (-votes[language], language)))


class Lexicon:
    """The vocabulary of some languages. Leaving the others out keeps "data" or "van" from meaning anything."""

    def __init__(self, languages: Iterable[str]) -> None:
        self._exact: dict[str, Concepts] = defaultdict(frozenset)
        for language in languages:
            for key, concepts in _vocabularies()[language].items():
                self._exact[key] |= concepts
        self._exact = dict(self._exact)
        self._beginnings = {key[:length] for key in self._exact for length in range(1, len(key) + 1)}
        self._endings = {key[1:]: concepts for key, concepts in self._exact.items() if key.startswith("-")}
        self._lookalike = {key.translate(LOOKALIKES): key for key in self._exact if len(key) > 1}
        self._one_slip = {
            variant: concepts
            for key, concepts in self._exact.items()
            if not concepts & EXACT_ONLY
            for variant in _slips(key)
        }

    def terms(self, text: str, *, scanned: bool) -> list[Term]:
        """Every word of the text, with the longest known phrases taken together. Scans may be slightly misspelled."""
        folded = fold(text)
        if scanned:
            folded = WORD_WITH_DIGITS.sub(
                lambda word: self._lookalike.get(word[0].translate(LOOKALIKES), word[0]), folded
            )
        # The sign in "n°AB-12" ends its word, though it is folded to a letter.
        cuts = [0, *(sign.end() for sign in NUMBER_SIGN.finditer(text)), len(text)]
        tokens = [token for start, end in pairwise(cuts) for token in TOKEN.finditer(folded, start, end)]
        terms: list[Term] = []
        for index, token in enumerate(tokens):
            if terms and token.start() < terms[-1].end:
                continue
            if phrase := self._longest_phrase(folded, tokens[index : index + LONGEST_PHRASE]):
                terms.append(phrase)
            else:
                repaired = self._repair(token) if scanned else []
                terms += repaired or [Term(*token.span(), self._by_ending(token[0].translate(ACCENTS)))]
        return terms

    def _by_ending(self, word: str) -> Concepts:
        stem = word[SHORTEST_STEM:]
        return next((concepts for ending, concepts in self._endings.items() if stem.endswith(ending)), frozenset())

    def _longest_phrase(self, folded: str, tokens: list[re.Match[str]]) -> Term | None:
        key, end, found = "", tokens[0].start(), None
        for token in tokens:
            if not JOINER.fullmatch(folded, end, token.start()):
                break
            key, end = key + token[0].translate(ACCENTS), token.end()
            if key not in self._beginnings:
                break
            if key in self._exact:
                found = Term(tokens[0].start(), end, self._exact[key])
        return found

    def _repair(self, token: re.Match[str]) -> list[Term]:
        word, (start, end) = token[0], token.span()
        if key := self._lookalike.get(word.translate(LOOKALIKES)):
            return [Term(start, end, self._exact[key])]
        for cut in range(len(word) - 2, 2, -1):
            first, second = self._exact.get(word[:cut]) or self._by_ending(word[:cut]), self._exact.get(word[cut:])
            if first and second and len(word) > 6 and not (first | second) & (EXACT_ONLY - {"other"}):
                return [Term(start, start + cut, first), Term(start + cut, end, second)]
        concepts = next((self._one_slip[slip] for slip in _slips(word) if slip in self._one_slip), None)
        if concepts:
            return [Term(start, end, concepts)]
        # The one word that matters most is still known when it has run into a misread one.
        cuts = (cut for cut in range(1, SHORTEST_STEM + 1) if len(word) - cut > SHORTEST_STEM)
        if cut := next((cut for cut in cuts if "total" in self._exact.get(word[cut:], ())), 0):
            return [Term(start, start + cut, frozenset()), Term(start + cut, end, self._exact[word[cut:]])]
        return []


def _slips(word: str) -> Iterator[str]:
    """Forms that two words share when one letter differs or, in a long word, is missing."""
    if 5 <= len(word) <= 30:
        yield from (f"{word[:index]}?{word[index + 1 :]}" for index in range(len(word)))
    if 7 <= len(word) <= 30:
        yield from (f"{word[:index]}?{word[index:]}" for index in range(len(word) + 1))


@lru_cache(maxsize=32)
def lexicon_for(languages: frozenset[str]) -> Lexicon:
    return Lexicon(sorted(languages))
