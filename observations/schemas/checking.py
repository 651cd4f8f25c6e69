"""Running a JSON Schema, and telling beforehand how much work that can be."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import jsonschema_rs

from observations.schemas.formats import FORMATS

_HOLD_SCHEMAS = frozenset(
    {"allOf", "anyOf", "oneOf", "not", "if", "then", "else", "items", "prefixItems", "additionalItems", "contains"}
    | {"additionalProperties", "propertyNames", "contentSchema"}
)
_HOLD_NAMED_SCHEMAS = frozenset({"properties", "patternProperties", "dependentSchemas", "dependencies"})

_LISTS = frozenset({"enum", "required", "dependentRequired", "dependencies"})
# Exact division and these formats cost as much as many plain keywords do.
_SLOW = 200
_SLOW_FORMATS = ("regex", "idn-hostname", "idn-email")

# A class such as \p{L} compiles to as much as this many plain ones.
_UNICODE_CLASS = 40

_TOKEN = re.compile(r"\\[pP]\{[^{}]*+\}|\\.|\[(?:\\.|[^\]\\])*+\]|\{[0-9\s]*+,?[0-9\s]*+\}|.", re.DOTALL)


def compile_validator(schema: dict[str, Any]) -> "jsonschema_rs.Validator":
    """It fetches nothing, and matches patterns in linear time."""
    return jsonschema_rs.validator_for(
        schema,
        formats={name: kind.check for name, kind in FORMATS.items()},
        validate_formats=True,
        offline=True,
        pattern_options=jsonschema_rs.RegexOptions(size_limit=2 << 20, dfa_size_limit=256 << 10),
    )


def map_subschemas(schema: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """A copy, with `change` applied to each schema directly inside. Data, as under `const`, is left alone."""
    copy = dict(schema)
    for keyword, value in schema.items():
        if keyword in _HOLD_SCHEMAS:
            copy[keyword] = [change(part) for part in value] if isinstance(value, list) else change(value)
        elif keyword in _HOLD_NAMED_SCHEMAS and isinstance(value, dict):
            copy[keyword] = {name: change(part) for name, part in value.items()}
    return copy


def weight(schema: object) -> int:
    """About the most steps that one byte of a value can cost, under a schema without references."""
    if not isinstance(schema, dict):
        return 1
    total = 1

    def add(part: object) -> None:
        nonlocal total
        total += weight(part)

    map_subschemas(schema, add)
    keyed = schema.get("patternProperties")
    patterns = [schema.get("pattern"), *(keyed if isinstance(keyed, dict) else ())]
    total += sum(len(str(schema[keyword])) // 50 for keyword in _LISTS & schema.keys())
    total += _SLOW * ("multipleOf" in schema or schema.get("format") in _SLOW_FORMATS)
    return total + sum(_states(pattern) for pattern in patterns if isinstance(pattern, str))


def _states(pattern: str) -> int:
    """The length of a pattern with its counted repeats written out. Even a linear engine pays that for each byte."""
    groups, last = [0], 0
    for token in _TOKEN.findall(pattern):
        if token == "(":
            groups.append(0)
        elif token == ")" and len(groups) > 1:
            last = groups.pop()
            groups[-1] += last
        elif token[0] == "{" and (counts := re.findall("[0-9]{1,9}", token)):
            repeats = max(1, *map(int, counts))
            groups[-1] += last * (repeats - 1)
            last *= repeats
        else:
            size = _UNICODE_CLASS if "\\p" in token.lower() else 1
            groups[-1] += size
            last = last + 1 if token in "*+?" else size
    return sum(groups)
