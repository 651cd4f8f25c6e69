"""The keys by which an entity is recognised. Pure, and a stored format: the same facts must always give the same keys.

A schema's identity is a list of rules, and a rule is a list of parts that must all agree. A part is
`field[:comparison][?]`. With `?` the field may be absent; a list field gives one key for each of its items.
Without a comparison, a numeric field is compared as a `number` and any other as `text`.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from importlib.resources import files
from itertools import islice, product
from typing import Any, NamedTuple
from uuid import UUID

import orjson
from blake3 import blake3

from observations.schemas.schema import Schema

MAX_KEYS_PER_RULE = 100

_LEGAL_FORMS = frozenset(files("observations.schemas").joinpath("legal_forms.txt").read_text().split())


class NaturalKey(NamedTuple):
    """`rule` is the position of the rule that gave it, so lower is stronger."""

    key: str
    rule: int


def _text(value: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split())


def _words(value: str) -> list[str]:
    # Punctuation separates words, but the marks that many scripts write vowels with do not.
    return "".join(" " if unicodedata.category(char)[0] in "PS" else char for char in _text(value)).split()


def _company(value: str) -> str:
    words = _words(_text(value).replace(".", "").replace("&", " and "))
    while len(words) > 1 and (words[-1] in _LEGAL_FORMS or words[-1] == "and"):
        words.pop()
    return " ".join(words)


def _number(value: str) -> str:
    try:
        number = Decimal(value)
    except InvalidOperation:
        return _text(value)
    if not number.is_finite() or abs(number.adjusted()) > 400:
        return _text(value)
    digits = f"{number or Decimal(0):f}"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


COMPARISONS: dict[str, Callable[[str], str]] = {
    "text": _text,
    "exact": str.strip,
    "code": lambda value: _text(value).replace(" ", ""),
    "alnum": lambda value: re.sub(r"[\W_]", "", _text(value)),
    "words": lambda value: " ".join(sorted(_words(value))),
    "phone": lambda value: re.sub(r"\D", "", value).removeprefix("00"),
    "minute": lambda value: value[:5],
    "number": _number,
    "company": _company,
}


def split_part(spelling: str) -> tuple[str, str, bool]:
    """The field, the comparison or nothing, and whether the field may be absent."""
    field, _, comparison = spelling.removesuffix("?").partition(":")
    return field, comparison, spelling.endswith("?")


def _spelled(value: object) -> str:
    return value if isinstance(value, str) else orjson.dumps(value, option=orjson.OPT_SORT_KEYS).decode()


@dataclass(frozen=True)
class _Part:
    field: str
    compare: Callable[[str], str]
    optional: bool

    @classmethod
    def parse(cls, spelling: str, schema: Schema) -> "_Part":
        field, comparison, optional = split_part(spelling)
        return cls(field, COMPARISONS[comparison or ("number" if schema.is_numeric(field) else "text")], optional)

    def values(self, fields: Mapping[str, Any]) -> list[str]:
        value = fields.get(self.field)
        items = value if isinstance(value, list) else [value]
        found = [form for item in items if item is not None and (form := self.compare(_spelled(item)))]
        return found or ([""] if self.optional else [])


class KeyMaker:
    """Makes the keys for the facts of one type in one file, in the file's order."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._rules = [[_Part.parse(part, schema) for part in rule] for rule in schema.identity]
        self._repeats: dict[int, int] = {}

    def natural_keys(self, fields: Mapping[str, Any]) -> list[NaturalKey]:
        """Strongest first."""
        return list(dict.fromkeys(self._keys(fields)))

    def _keys(self, fields: Mapping[str, Any]) -> Iterator[NaturalKey]:
        for position, rule in enumerate(self._rules):
            label = "+".join(part.field for part in rule)
            for values in islice(product(*(part.values(fields) for part in rule)), MAX_KEYS_PER_RULE):
                key = _digest(self._schema.entity_type, label, *values)
                yield NaturalKey(self._counted(key) if self._schema.count_repeats else key, position)

    def _counted(self, key: str) -> str:
        # An integer takes half the memory of the string, which matters for a million rows.
        compact = int(key, 16)
        earlier = self._repeats.get(compact, 0)
        self._repeats[compact] = earlier + 1
        return _digest(key, str(earlier)) if earlier else key


def place_key(entity_type: str, source_id: UUID, anchor: str) -> str:
    return _digest(entity_type, "@", source_id.hex, anchor)


def _digest(*parts: str) -> str:
    """128 bits in hex, stored as a uuid. NUL cannot occur in a stored value, so it separates them safely."""
    return blake3("\x00".join(parts).encode()).hexdigest(16)
