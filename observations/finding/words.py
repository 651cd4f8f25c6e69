"""From text to the terms that are indexed, and from a query to the terms that it asks for. Pure.

PostgreSQL's own parsers depend on the server's locale and version, and split neither codes nor Chinese, so the
database only ever sees finished terms. They are a stored format: after any change here, the indexes must be rebuilt.

Every term of a query is a prefix. So a compound is indexed from each of its parts to its end, without punctuation:
`INV-2024-17` as `inv202417`, `202417` and `17`. Scripts without spaces are indexed alike, from each character.
"""

import re
import unicodedata
from dataclasses import dataclass

MAX_TERM = 64
_GRAM = 3

# Accents, Hebrew and Arabic vowel points, and characters that do not show.
_IGNORED = re.compile(
    "[\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u0640\u064b-\u065f\u0670\u00ad\u200b-\u200f\u2060\ufe00-\ufe0f\ufeff]"
)
_PLAINER = dict(zip("øłđðħıŧ’‐‑‒–−", "olddhit'-----", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th"}
_NOT_PLAIN = re.compile(f"[{''.join(_PLAINER)}]")

# Thai, Lao, Myanmar, Khmer, kana, Han and Hangul.
_UNSPACED = (
    "\u0e01-\u0eff\u1000-\u109f\u1780-\u17d3\u3005-\u3007\u3041-\u309f\u30a1-\u30fa\u30fc-\u30ff\u3400-\u9fff"
    "\uac00-\ud7a3\uf900-\ufaff\U00020000-\U000323af"
)
# Python does not count the vowel signs of Indic scripts as letters.
_LETTER = rf"(?:[^\W_{_UNSPACED}]|[\u0900-\u0963\u0981-\u0df3])"
_JOINER = r"(?:[-./_@+':]|(?<=\d),(?=\d))"
_COMPOUND = re.compile(rf"{_LETTER}+(?:{_JOINER}{_LETTER}+)*")
_ASCII_COMPOUND = re.compile(rf"[a-z0-9]+(?:{_JOINER}[a-z0-9]+)*")
# A line may break anywhere in such a script.
_RUN = re.compile(rf"[{_UNSPACED}]+(?:\r?\n[{_UNSPACED}]+)*")
# A decimal separator is kept, so that 12.50 is not 1250. One that groups thousands is not.
_DECIMAL = re.compile(r"(?<=\d)[.,](?=\d)(?!\d{3}(?!\d))")
_BETWEEN_PARTS = re.compile(r"[-./_@+':,]|(?<=\0)|(?<=[a-z])(?=\d{3})")
_HYPHEN = re.compile("[-']")


@dataclass(frozen=True)
class Word:
    """A word of a query. It is found where all the terms of one of its `spellings` are. `pattern` finds it again."""

    spellings: tuple[tuple[str, ...], ...]
    pattern: str


def fold(text: str) -> str:
    """Without case, accents or differences of width."""
    if text.isascii():
        return text.lower()
    bare = _IGNORED.sub("", unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold()))
    return unicodedata.normalize("NFC", _NOT_PLAIN.sub(lambda found: _PLAINER[found[0]], bare))


def terms_of(text: str) -> list[str]:
    """With repeats. A term holds no quote, backslash or space."""
    folded = fold(text)
    plain = folded.isascii()
    terms = []
    for compound in (_ASCII_COMPOUND if plain else _COMPOUND).findall(folded):
        if compound.isalpha() or compound.isdigit():
            terms.append(compound[:MAX_TERM])
            continue
        tail = ""
        for part in reversed(_parts(compound)):
            tail = (part + tail)[:MAX_TERM]
            terms.append(tail)
    for run in () if plain else _runs(folded):
        terms += [run[start : start + _GRAM] for start in range(len(run))]
    return terms


def words_of(query: str) -> list[Word]:
    folded = fold(query)
    words = [_spaced_word(compound) for compound in _COMPOUND.findall(folded)]
    for run in _runs(folded):
        grams = tuple(run[start : start + _GRAM] for start in range(max(1, len(run) - _GRAM + 1)))
        words.append(Word((grams,), r"\s*".join(run)))
    return list(dict.fromkeys(words))


def _spaced_word(compound: str) -> Word:
    term = "".join(_parts(compound))[:MAX_TERM]
    pieces = tuple(piece[:MAX_TERM] for piece in _HYPHEN.split(compound))
    # A double name is written with a space as often as with a hyphen.
    is_double = len(pieces) > 1 and all(piece.isalpha() and len(piece) > 1 for piece in pieces)
    start = r"(?<!\d)" if term[0].isdigit() else rf"(?<!{_LETTER})"
    letters = "[.,]".join(map(r"[-./_@+':, ()]{0,2}".join, term.split(".")))
    return Word(((term,), pieces) if is_double else ((term,),), f"{start}{letters}{_LETTER}{{0,30}}")


def _parts(compound: str) -> list[str]:
    if ("." in compound or "," in compound) and "\0" in (marked := _DECIMAL.sub("\0", compound)):
        return [part.replace("\0", ".") for part in _BETWEEN_PARTS.split(marked)]
    return _BETWEEN_PARTS.split(compound)


def _runs(folded: str) -> list[str]:
    return ["".join(run.split()) for run in _RUN.findall(folded)]
