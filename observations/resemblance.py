"""Rules by which two entities look alike. Pure. They are looser than identity, since they only make suggestions."""

import json
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from observations.keys import KeyMaker, NaturalKey, split_part
from observations.schemas.schema import Schema

# Only these marks are accents. Those of other blocks are vowels.
_ACCENTS = re.compile("[\u0300-\u036f]")


@cache
def _builtin_rules() -> dict[str, list[list[str]]]:
    rules: dict[str, list[list[str]]] = json.loads(
        files("observations.schemas").joinpath("resemblance.json").read_bytes()
    )
    return rules


class Resemblance:
    """A type's identity rules, then its looser ones, then agreement in every field. Accents never matter."""

    def __init__(self, schema: Schema) -> None:
        looser = _builtin_rules().get(schema.entity_type)
        if looser is None:
            looser = [[_loosened(part, schema) for part in rule] for rule in schema.identity]
            looser += [[f"{name}:words"] for name in ("name", "title") if name in schema.properties]
        self._rules = [*schema.identity, *looser]
        self._maker = KeyMaker(replace(schema, identity=self._rules, count_repeats=False))
        self._whole = KeyMaker(Schema(schema.entity_type, 0, {"properties": {}}, [["*"]]))

    def keys(self, fields: Mapping[str, Any], *, whole: bool) -> list[NaturalKey]:
        """Strongest first, each once. Without `whole`, some of the entity's fields are left out of `fields`."""
        plain = {name: _unaccented(value) for name, value in fields.items()}
        rules: dict[str, int] = {}
        for key, rule in self._maker.natural_keys(plain):
            rules.setdefault(key, rule)
        for key, _ in self._whole.natural_keys({"*": plain}) if whole and plain else ():
            rules[key] = len(self._rules)
        return [NaturalKey(*each) for each in rules.items()]

    def matched_on(self, rule: int, fields: Mapping[str, Any]) -> list[str]:
        names = [split_part(part)[0] for part in self._rules[rule]] if rule < len(self._rules) else fields
        return [name for name in names if name in fields]


def _loosened(part: str, schema: Schema) -> str:
    name, _, optional = split_part(part)
    return part if schema.is_numeric(name) else f"{name}:alnum{'?' * optional}"


def _unaccented(value: Any) -> Any:
    if isinstance(value, str) and not value.isascii():
        return _ACCENTS.sub("", unicodedata.normalize("NFKD", value))
    return value
