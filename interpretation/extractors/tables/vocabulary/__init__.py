"""Column names and other words, in many languages, from the data files beside this module.

A file has a table for each role. `names` lists whole column names in tiers, the best first. `parts` lists fragments
that give the role to a name which no role lists; the first role in the file that has a fragment of the name wins.
Case, accents, spaces and punctuation do not matter.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from interpretation.extractors.values.words import fold

MAX_NAME_LENGTH = 80
# The tier of a name that was recognised by a fragment.
PART_TIER = 9


def words_of(name: str) -> list[str]:
    """The folded words and numbers in a name such as `homePhone2`."""
    return re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


@lru_cache(maxsize=8192)
def key_of(name: str) -> str:
    """The form in which names are compared. German may be written with or without umlauts."""
    return re.sub(r"(?<=[aou])e+", "", "".join(words_of(name)))


class Vocabulary:
    def __init__(self, roles: dict[str, dict[str, Any]]) -> None:
        self._names: dict[str, dict[str, int]] = {}
        self._parts = {role: keys_in(entry["parts"]) for role, entry in roles.items() if "parts" in entry}
        for role, entry in roles.items():
            for tier, names in enumerate(entry.get("names", ())):
                for key in keys_in(names):
                    self._names.setdefault(key, {}).setdefault(role, tier)

    def roles(self, *spellings: str) -> dict[str, int]:
        """The roles that a column may have, each with its tier, by the first of its spellings that is known."""
        keys = [key_of(spelling) for spelling in spellings if len(spelling) <= MAX_NAME_LENGTH]
        for key in keys:
            if key in self._names:
                return self._names[key]
        for role, parts in self._parts.items() if keys else ():
            if any(part in keys[0] for part in parts):
                return {role: PART_TIER}
        return {}


def keys_in(names: str) -> frozenset[str]:
    return frozenset(key for name in names.split(",") if (key := key_of(name)))


@cache
def vocabulary(name: str) -> Vocabulary:
    return Vocabulary(data(name))


@cache
def phrases(name: str) -> frozenset[str]:
    """The keys of one list in phrases.toml."""
    return keys_in(data("phrases")[name])


def is_phrase(cell: str, name: str) -> bool:
    return len(cell) <= MAX_NAME_LENGTH and key_of(cell) in phrases(name)


@cache
def data(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
