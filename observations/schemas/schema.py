"""One version of an entity type, and the checking of values against it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, Literal

import jsonschema_rs
import orjson

from observations.schemas.checking import compile_validator, weight
from observations.schemas.formats import FORMATS

Policy = Literal["latest", "most_specific", "union"]

# A JSON number is a binary float to most clients. Beyond this many digits it may not be the number that was meant.
_EXACT_DIGITS = 15

# The most that a value's bytes times its schema's weight may come to. Below the light weight, nothing is measured.
_MAX_STEPS = 30_000_000
_LIGHT = 30
# Past this, a value is refused without the details, since each step could make an error of its own.
_MAX_EXPLAINED_STEPS = 200_000

_OF_FIELDS = {"$schema", "properties"}


@dataclass(frozen=True)
class Violation:
    """`field` is None when the fault lies with the fields as a whole."""

    field: str | None
    message: str


@dataclass(frozen=True)
class Schema:
    """`identity` lists rules from the strongest to the weakest; `observations.keys` explains them.

    With `count_repeats`, equal rows of one file are different entities, as two equal payments on one day are.
    """

    entity_type: str
    version: int
    json_schema: dict[str, Any]
    identity: list[list[str]] = field(default_factory=list)
    merge_policies: dict[str, Policy] = field(default_factory=dict)
    count_repeats: bool = False

    @cached_property
    def properties(self) -> dict[str, Any]:
        return dict(self.json_schema["properties"])

    @cached_property
    def required(self) -> list[str]:
        return list(self.json_schema.get("required", ()))

    def policy(self, name: str) -> Policy:
        return self.merge_policies.get(name, "latest")

    def types(self, name: str) -> set[str]:
        """The JSON types that a field names, also as alternatives. Empty if it names none."""
        return _types(self.properties.get(name))

    def is_numeric(self, name: str) -> bool:
        as_text = self.properties.get(name, {}).get("format") in ("money", "decimal")
        return as_text or self.types(name) - {"null"} in ({"number"}, {"integer"})

    def missing(self, fields: Mapping[str, Any]) -> list[str]:
        return [name for name in self.required if fields.get(name) is None]

    def split(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The values that the schema knows, and those that it does not."""
        known = {name: value for name, value in values.items() if name in self.properties}
        return known, {name: value for name, value in values.items() if name not in known}

    def normalise(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """Amounts that were sent as JSON numbers become decimal strings, where that loses nothing."""
        return {name: _normalise(value, self.properties[name]) for name, value in fields.items()}

    def violations(self, fields: Mapping[str, Any]) -> list[Violation]:
        """What is wrong with the values that are there. Absent and null fields are for `missing` to judge."""
        present = {name: value for name, value in fields.items() if value is not None}
        if not self._heavy & present.keys() and self._validator.is_valid(present):
            return []
        checks = ((name, {name: value}, self._weights.get(name, 1)) for name, value in present.items())
        return [violation for check in checks for violation in _violations(self._validator, *check)]

    def violations_as_a_whole(self, values: Mapping[str, Any]) -> list[Violation]:
        """What the keywords beside `properties` and `required` refuse. `values` includes the unknown fields."""
        if self._beside is None:
            return []
        validator, steps = self._beside
        present = {name: value for name, value in values.items() if value is not None}
        return _violations(validator, None, present, steps)

    @cached_property
    def _validator(self) -> "jsonschema_rs.Validator":
        return compile_validator({key: self.json_schema[key] for key in self.json_schema.keys() & _OF_FIELDS})

    @cached_property
    def _weights(self) -> dict[str, int]:
        return {name: weight(each) for name, each in self.properties.items()}

    @cached_property
    def _heavy(self) -> set[str]:
        return {name for name, steps in self._weights.items() if steps > _LIGHT}

    @cached_property
    def _beside(self) -> "tuple[jsonschema_rs.Validator, int] | None":
        rest = {key: value for key, value in self.json_schema.items() if key not in ("required", "properties")}
        if rest.keys() <= {"$schema", "type", "title", "description"}:
            return None
        return compile_validator(rest | {"properties": {name: {} for name in self.properties}}), weight(rest)


def _types(schema: Any) -> set[str]:
    if not isinstance(schema, dict):
        return set()
    named = schema.get("type", ())
    alternatives = (each for keyword in ("anyOf", "oneOf", "allOf") for each in schema.get(keyword, ()))
    return {*([named] if isinstance(named, str) else named)}.union(*map(_types, alternatives))


def _violations(
    validator: "jsonschema_rs.Validator", name: str | None, values: dict[str, Any], per_byte: int
) -> list[Violation]:
    steps = len(orjson.dumps(values)) * per_byte
    if per_byte > _LIGHT and steps > _MAX_STEPS:
        reason = f"is too long to check: its schema is so costly that it allows {_MAX_STEPS // per_byte:,} bytes"
    elif validator.is_valid(values):
        return []
    elif steps > _MAX_EXPLAINED_STEPS:
        reason = "does not fit its schema. Send a part of it to learn where"
    else:
        return [_describe(error) for error in islice(validator.iter_errors(values), 20)]
    return [Violation(name, f"`{name or 'properties'}` {reason}.")]


def _normalise(value: Any, schema: Any) -> Any:
    if not isinstance(schema, dict) or not schema:
        return value
    if isinstance(value, list):
        return [_normalise(item, schema.get("items")) for item in value]
    if isinstance(value, dict):
        return {name: _normalise(item, schema.get("properties", {}).get(name)) for name, item in value.items()}
    is_amount = type(value) in (int, float) and schema.get("format") in ("money", "decimal")
    if is_amount and not _types(schema) & {"number", "integer"}:
        number = Decimal(repr(value))
        if isinstance(value, int) or len(number.as_tuple().digits) <= _EXACT_DIGITS:
            return f"{number:f}"
    return value


def _describe(error: jsonschema_rs.ValidationError) -> Violation:
    path = ".".join(map(str, error.instance_path))
    if isinstance(error.kind, jsonschema_rs.ValidationErrorKind.Format) and error.kind.format in FORMATS:
        reason = f"must be {FORMATS[error.kind.format].expected}, not {error.instance!r:.80}"
    else:
        # The message opens with the value, which may be huge, and ends with the reason.
        reason = f"is not valid: {error.message if len(error.message) < 200 else '…' + error.message[-200:]}"
    return Violation(str(error.instance_path[0]) if path else None, f"`{path or 'properties'}` {reason}.")
