"""Which legacy code page some bytes are in, judged by how much each reading looks like words of one language.

General-purpose detectors weigh letter frequencies over running prose. A bank export has a few accented names among
thousands of digits, so here only the words with non-ASCII bytes are judged.
"""

import re
import tomllib
import unicodedata
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

MAX_WORDS = 300
# Two readings closer than this are both believable.
MARGIN = 0.45
# Two readings closer than this are equally like words.
TIE = 0.25
# What a page has to make up when the locale's language is not written in it.
FOREIGN_COST = 2.0
# Above this cost per non-ASCII byte, even the best reading is not words.
MAX_COST_PER_BYTE = 1.0
MAX_ODDITY_PER_WORD = 0.55
ORDINARY_SIGNS = frozenset("€£¥§°©®™«»„“”‘’‚–—…•·×½¼¾²³µ±´¿¡№₪\xa0\xad")
SIGNS_WITHIN_WORDS = frozenset("’‘´–—·…\xa0\xad")
OPENING_SIGNS = frozenset("¡¿„‚•")
CLOSING_SIGNS = frozenset("€™®©…‚\xa0")
WORD = re.compile(rb"[\x40-\xff]+")


class Guess(NamedTuple):
    name: str
    doubt: str | None


class Candidate(NamedTuple):
    """`oddity` is how unlike words the sample is in this page. `cost` adds how unlikely the page is in itself."""

    name: str
    cost: float
    oddity: float
    is_latin: bool


def guess_code_page(sample: bytes, locale: str | None = None) -> Guess:
    """`sample` holds the passages of a file that have non-ASCII bytes. Clear evidence outweighs the `locale`."""
    words = [word for word in dict.fromkeys(WORD.findall(sample)) if not word.isascii()][:MAX_WORDS]
    local = _pages_of(locale)
    candidates = [_candidate(words, page, local) for page in _data()["pages"]]
    best, *others = sorted(candidates, key=lambda candidate: candidate.cost)
    fix = "Save the file as UTF-8 to be sure" + ("." if locale else ", or reinterpret it with a locale.")
    for rival in others:
        ruled_out = best.name in local and rival.name not in local
        if rival.cost - best.cost >= MARGIN and (ruled_out or not _reads_as_well(rival, best)):
            continue
        for word in words:
            ours, theirs = word.decode(best.name, "replace"), word.decode(rival.name, "replace")
            if ours != theirs:
                return Guess(
                    best.name,
                    f"The file names no encoding. It was read as {best.name}, which gives {ours!r}; "
                    f"{rival.name} would give {theirs!r}. {fix}",
                )
    if _is_unconvincing(best, words) and best.name not in local:
        example = words[0].decode(best.name, "replace")
        message = f"The file's encoding is unknown. It was read as {best.name}, which gives {example!r}. {fix}"
        return Guess(best.name, message)
    return Guess(best.name, None)


def _pages_of(locale: str | None) -> set[str]:
    """Those of the language in its country or script, else those of the language."""
    parts = re.split(r"[_-]", (locale or "").lower())
    for name in ("_".join(parts[:2]), parts[0]):
        if regions := [region for region, names in _data()["languages"].items() if name in names.split()]:
            return {page["name"] for page in _data()["pages"] if page["region"] in regions}
    return set()


def _candidate(words: list[bytes], page: dict[str, Any], local: set[str]) -> Candidate:
    oddity = _oddity(words, page)
    foreign = FOREIGN_COST if local and page["name"] not in local else 0
    return Candidate(page["name"], page["cost"] + foreign + oddity, oddity, "alphabets" in page)


def _is_unconvincing(best: Candidate, words: list[bytes]) -> bool:
    """Even the best reading may not be words, and one word is too little to go by for any but the usual page."""
    if best.cost > 2 + MAX_COST_PER_BYTE * sum(byte > 127 for word in words for byte in word):
        return True
    if len(words) == 1 and best.name != _data()["pages"][0]["name"]:
        return True
    return best.is_latin and best.oddity > MAX_ODDITY_PER_WORD * max(len(words), 2)


def _reads_as_well(rival: Candidate, best: Candidate) -> bool:
    """Whether only its rarity speaks against the rival. Among Latin pages a tie is the rule, and means nothing."""
    return rival.oddity < best.oddity + (-TIE if best.is_latin else TIE)


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _oddity(raw_words: list[bytes], page: dict[str, Any]) -> float:
    words = [word.decode(page["name"], "replace") for word in raw_words]
    cost = sum(_shape_cost(word) for word in words)
    letters = Counter(char for word in words for char in word if not char.isascii() and _is_letter(char))
    if "alphabets" in page:
        return cost + _latin_cost(words, letters, _data()["alphabets"][page["alphabets"]])
    # A word of another script seldom has Latin letters in it, and is seldom one letter long.
    cost += sum(1.5 * len(re.findall(r"[A-Za-z][^\W\x00-\x7f]|[^\W\x00-\x7f][a-z]", word)) for word in words)
    cost += sum(0.5 for word in words if len(word) == 1)
    if "everyday" in page:
        return cost + sum(_rarity(char, page) for char in letters)
    common = _data()["common"][page["script"]]
    for char, count in letters.items():
        if not unicodedata.name(char, "").startswith(page["script"]):
            cost += 2 * count
        elif char.lower() not in common:
            cost += 0.4 * count
    return cost + _unlikely_cost(words)


def _is_letter(char: str) -> bool:
    return unicodedata.category(char)[0] in "LM"


def _shape_cost(word: str) -> float:
    """What no language does: unassigned bytes, odd signs, signs between letters, capitals after small letters."""
    cost = 0.0
    for before, char, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if char.isascii():
            cost += 1.5 * (char.isupper() and before.islower() and not before.isascii() and before != "ß")
        elif char == "\ufffd" or (unicodedata.category(char)[0] == "C" and char != "\xad"):
            cost += 6
        elif _is_letter(char):
            cost += 1.5 * (char.isupper() and before.islower())
            cost += 0.7 * (char.isupper() and before.isupper() and after.islower())
        elif char in ORDINARY_SIGNS:
            cost += 2.5 * (before.isalpha() and after.isalpha() and char not in SIGNS_WITHIN_WORDS)
            cost += 1.5 * (after.islower() and char in CLOSING_SIGNS)
            cost += 1.5 * (before.isalpha() and char in OPENING_SIGNS)
            cost += 1.0 * (char in "£¥§²³½¼¾±×¿" and (before.isalpha() or after.isalpha()))
        elif not ("\u3000" <= char <= "\u30ff" or "\uff01" <= char <= "\uff5e"):
            cost += 2.5
    return cost


def _latin_cost(words: list[str], letters: Counter[str], alphabets: list[str]) -> float:
    def foreign(chars: str, alphabet: str) -> int:
        return sum(char not in alphabet and char.lower() not in alphabet for char in chars)

    # A list of names mixes languages from word to word, but no word mixes them.
    accents = ["".join(char for char in word if char in letters) for word in words]
    cost = 1.5 * sum(min(foreign(chars, alphabet) for alphabet in alphabets) for chars in accents)
    cost += 0.2 * min(foreign("".join({char.lower()[0] for char in letters}), alphabet) for alphabet in alphabets)
    for word, chars in zip(words, accents, strict=True):
        if len(chars) > 1 and len(chars) > 0.75 * len(word):
            cost += len(chars)
    return cost + _unlikely_cost(words)


def _unlikely_cost(words: list[str]) -> float:
    return 0.6 * len(re.findall("|".join(_data()["unlikely"]), "\n".join(words).lower()))


def _rarity(char: str, page: dict[str, Any]) -> float:
    if char in _data()["common"][page["common"]]:
        return -0.4
    code = int.from_bytes(char.encode(page["name"], "replace"))
    first, last = page["everyday"]
    if "\uff66" <= char <= "\uff9f":
        return 0.7  # Half-width katakana: usual in Japanese bank files, but most single bytes decode to it.
    if "\u3041" <= char <= "\u30ff" and page["name"] in ("cp932", "euc_jp"):
        return -0.3
    return 0.0 if first <= code <= last and (first & 0xFF < 0xA1 or code & 0xFF >= 0xA1) else 2.0
