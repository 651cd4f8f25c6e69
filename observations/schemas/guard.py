"""Making a tenant's JSON Schema safe to run.

References are written out here, so the validator has none to fetch or to follow in circles. Patterns run on an engine
that does not backtrack. What is left costs at most the schema's weight for each byte of a value.
"""

from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

import jsonschema_rs
import orjson

from observations.schemas.checking import compile_validator, map_subschemas, weight
from tenants.errors import Code, NeotomaError, invalid
from tenants.storable import MAX_VALUE_BYTES

MAX_DEPTH = 20
MAX_PARTS = 2_000
MAX_PATTERNS = 100
MAX_WEIGHT = 10_000

ANNOTATIONS = frozenset({"title", "description", "examples", "default", "deprecated", "$comment"})
_ONLY_FOR_REFERENCES = frozenset({"$ref", "$defs", "definitions", "$id", "$anchor", "$dynamicAnchor"})
_REFUSED = {
    "$dynamicRef": "Use a $ref that does not lead back to itself",
    "$recursiveRef": "Use a $ref that does not lead back to itself",
    # Each level of these checks the levels below it again.
    "unevaluatedProperties": "Use additionalProperties",
    "unevaluatedItems": "Use items",
}
_DRAFTS = frozenset(
    {f"json-schema.org/draft-0{number}/schema" for number in (4, 6, 7)}
    | {f"json-schema.org/draft/{name}/schema" for name in ("2019-09", "2020-12")}
)


def check_size(field: str, value: object) -> None:
    if len(orjson.dumps(value)) > MAX_VALUE_BYTES:
        raise _too_large("takes more than 64 KB", field)


def without_references(document: Mapping[str, Any]) -> dict[str, Any]:
    """The same schema, with each `$ref` replaced by what it points at."""
    draft = document.get("$schema")
    if "$schema" in document and str(draft).partition("://")[2].removesuffix("#") not in _DRAFTS:
        raise invalid("json_schema", "has a $schema that is no draft of JSON Schema from 4 on. Leave it out")
    written = _Inliner(document).inline(dict(document), (), 0)
    if not isinstance(written, dict):
        raise invalid("json_schema", "must describe an object")
    return written if draft is None else {"$schema": draft} | written


def check_runnable(schema: dict[str, Any]) -> None:
    """For a schema without references: refuse it if it is not valid, or would take too long to run."""
    check_size("json_schema", schema)
    _Inliner(schema).inline(schema, (), 0)
    if weight(schema) > MAX_WEIGHT:
        raise _too_large("has patterns that repeat too much. Limit lengths with maxLength, not with {n}")
    try:
        compile_validator(schema)
    except jsonschema_rs.ValidationError as error:
        place = "/" + "/".join(map(str, error.instance_path))
        hint = " (a pattern may not look around, refer back or be huge)" if "regex" in error.message else ""
        raise invalid("json_schema", f"is not valid at {place:.200}: {error.message:.300}{hint}") from None
    except (ValueError, jsonschema_rs.ReferencingError) as error:
        raise invalid("json_schema", f"is not valid: {error!s:.300}") from None


class _Inliner:
    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document
        self._parts = 0
        self._patterns = 0

    def inline(self, schema: Any, following: tuple[str, ...], depth: int) -> Any:
        self._parts += 1
        if self._parts > MAX_PARTS:
            raise _too_large(f"has more than {MAX_PARTS:,} parts, once its references are written out")
        if not isinstance(schema, dict):
            return schema
        self._check(schema, depth)
        own = {key: value for key, value in schema.items() if key not in _ONLY_FOR_REFERENCES and key != "$schema"}
        own = map_subschemas(own, lambda part: self.inline(part, following, depth + 1))
        if "$ref" not in schema:
            return own
        reference = schema["$ref"]
        if reference in following:
            raise invalid(
                "json_schema", f"has a $ref that leads back to itself, {reference:.100}. Write the levels out"
            )
        target = self.inline(self._resolve(reference), (*following, reference), depth + 1)
        if isinstance(target, dict) and all(target.get(key) == own[key] for key in own.keys() - ANNOTATIONS):
            return target | own
        return own | {"allOf": [target, {"allOf": own["allOf"]}] if "allOf" in own else [target]}

    def _check(self, schema: dict[str, Any], depth: int) -> None:
        if depth > MAX_DEPTH:
            raise _too_large(f"is nested more than {MAX_DEPTH} levels deep")
        for keyword in _REFUSED.keys() & schema.keys():
            raise invalid("json_schema", f"may not use {keyword}. {_REFUSED[keyword]}")
        keyed = schema.get("patternProperties")
        self._patterns += ("pattern" in schema) + (len(keyed) if isinstance(keyed, dict) else 0)
        if self._patterns > MAX_PATTERNS:
            raise _too_large(f"has more than {MAX_PATTERNS} patterns")

    def _resolve(self, reference: object) -> Any:
        if not isinstance(reference, str) or not (reference == "#" or reference.startswith("#/")):
            raise invalid(
                "json_schema",
                f"has the $ref {reference!r:.100}. Nothing is fetched: point into the schema itself, as #/$defs/name",
            )
        target: Any = self._document
        try:
            for step in unquote(reference).split("/")[1:]:
                key = step.replace("~1", "/").replace("~0", "~")
                target = target[int(key) if isinstance(target, list) else key]
        except (LookupError, TypeError, ValueError):
            target = None
        if not isinstance(target, dict | bool):
            raise invalid("json_schema", f"has a $ref that points at no schema, {reference:.100}")
        return target


def _too_large(reason: str, field: str = "json_schema") -> NeotomaError:
    return NeotomaError(Code.LIMIT_EXCEEDED, f"`{field}` {reason}.", field=field)
