"""One version of an entity type, and the checking of values against it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

import jsonschema_rs

from observations.schemas.formats import FORMATS

Policy = Literal["latest", "most_specific", "union"]

# A JSON number is a binary float to most clients. Beyond this many digits it may not be the number that was meant.
_EXACT_DIGITS = 15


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
        if self._validator.is_valid(present):
            return []
        return [_describe(error) for error in self._validator.iter_errors(present)]

    @cached_property
    def _validator(self) -> "jsonschema_rs.Validator":
        partial = {key: value for key, value in self.json_schema.items() if key not in ("required", "minProperties")}
        formats = {name: kind.check for name, kind in FORMATS.items()}
        return jsonschema_rs.validator_for(partial, formats=formats, validate_formats=True, offline=True)


def _normalise(value: Any, schema: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [_normalise(item, schema.get("items", {})) for item in value]
    if isinstance(value, dict):
        return {name: _normalise(item, schema.get("properties", {}).get(name, {})) for name, item in value.items()}
    if schema.get("format") in ("money", "decimal") and type(value) in (int, float):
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
