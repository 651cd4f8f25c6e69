"""Any JSON Schema, reduced to the few shapes that a model is asked for."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from observations.schemas.formats import FORMATS
from observations.schemas.schema import Schema

# Strict output allows ten levels, and the reply's envelope and a value with its quote take five.
MAX_DEPTH = 4
MAX_OUTLINE = 600
PLAIN_NAME = re.compile(r"[\w -]{1,64}")
# JSON Schema's own formats that one of ours covers. The schema still has the last word on the value.
KINDS = {name: name for name in FORMATS} | {"date-time": "date-or-time"}
NUMERIC = ("money", "decimal", "integer", "number")
# Only the service knows these.
RESERVED = {("email", "attachments"), ("document", "page_count")}


@dataclass(frozen=True)
class Shape:
    """`kind` is a format's name, or text, choice, integer, number, boolean, list, object or json.

    `json` stands for whatever strict output cannot express, and is asked for as JSON text that fits `outline`.
    """

    kind: str
    description: str = ""
    choices: tuple[Any, ...] = ()
    item: "Shape | None" = None
    parts: Mapping[str, "Shape"] = field(default_factory=dict)
    outline: str = ""


def shape_of(schema: Schema) -> Shape:
    """The registry has already written out the schema's references, and bounded its size."""
    parts = {
        name: _reduce(part, MAX_DEPTH)
        for name, part in schema.properties.items()
        if (schema.entity_type, name) not in RESERVED
    }
    return Shape("object", str(schema.json_schema.get("description", "")), parts=parts)


def _reduce(written: object, depth: int) -> Shape:
    schema = _unwrap(written)
    description = str(schema.pop("description", ""))
    if choices := [each for each in _choices(schema) if each is not None]:
        return Shape("choice", description, tuple(choices))
    named = schema.get("type", "string" if "format" in schema else None)
    types = [each for each in (named if isinstance(named, list) else [named]) if each != "null"]
    parts = schema.get("properties")
    match types:
        case ["string"]:
            return Shape(KINDS.get(schema.get("format", ""), "text"), description)
        case ["integer" | "number" | "boolean" as kind]:
            return Shape(kind, description)
        case ["array"] if depth and "prefixItems" not in schema:
            return Shape("list", description, item=_reduce(schema.get("items"), depth - 1))
        case ["object" | None] if depth and parts and all(map(PLAIN_NAME.fullmatch, parts)):
            return Shape("object", description, parts={name: _reduce(part, depth - 1) for name, part in parts.items()})
    return Shape("json", description, outline=json.dumps(schema, ensure_ascii=False)[:MAX_OUTLINE] if schema else "")


def _choices(schema: dict[str, Any]) -> list[Any]:
    """A union of constants is how a schema gives each choice a title."""
    options = [_unwrap(option) for option in _options(schema)[1]] or [schema]
    if not all("enum" in option or "const" in option for option in options):
        return []
    return [choice for option in options for choice in option.get("enum", [option.get("const")])]


def _unwrap(written: object) -> dict[str, Any]:
    """Takes in the members of an `allOf`, and that of a union which only adds null."""
    schema = dict(written) if isinstance(written, dict) else {}
    key, options = _options(schema)
    if key != "allOf" and len(options) != 1:
        return schema
    del schema[key]
    for inner in map(_unwrap, options):
        both = {"properties": inner["properties"] | schema.get("properties", {})} if "properties" in inner else {}
        schema = inner | schema | both
    return schema


def _options(schema: Mapping[str, Any]) -> tuple[str, list[Any]]:
    """The keyword that combines schemas here, and those of them that are not just null."""
    key = next((key for key in ("anyOf", "oneOf", "allOf") if key in schema), "")
    return key, [option for option in schema.get(key, ()) if option != {"type": "null"}] if key else []
