"""Any JSON Schema, reduced to the few shapes that a model is asked for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from observations.schemas.formats import FORMATS
from observations.schemas.schema import Schema

# Strict output allows ten levels, and the reply's envelope and a value with its quote take five.
MAX_DEPTH = 4
# References can make a small schema unfold into a huge one.
MAX_SHAPES = 2_000
MAX_REFERENCES = 8
PLAIN_NAME = re.compile(r"[\w -]{1,64}")
# Only the service knows these.
RESERVED = {("email", "attachments"), ("document", "page_count")}


@dataclass(frozen=True)
class Shape:
    """`kind` is a format's name, or text, choice, integer, number, boolean, list, object or json.

    `json` stands for whatever strict output cannot express, and is asked for as JSON text.
    """

    kind: str
    description: str = ""
    choices: tuple[Any, ...] = ()
    item: "Shape | None" = None
    parts: Mapping[str, "Shape"] = field(default_factory=dict)


def shape_of(schema: Schema) -> Shape:
    reducer = _Reducer(schema.json_schema)
    parts = {
        name: reducer.reduce(part, MAX_DEPTH)
        for name, part in schema.properties.items()
        if (schema.entity_type, name) not in RESERVED
    }
    return Shape("object", str(schema.json_schema.get("description", "")), parts=parts)


class _Reducer:
    def __init__(self, root: Mapping[str, Any]) -> None:
        self._root = root
        self._count = 0

    def reduce(self, written: object, depth: int) -> Shape:
        self._count += 1
        schema = self._unwrap(written)
        description = str(schema.get("description", ""))
        if choices := [each for each in schema.get("enum", [schema.get("const")]) if each is not None]:
            return Shape("choice", description, tuple(choices))
        named = schema.get("type", "string" if "format" in schema else None)
        types = [each for each in (named if isinstance(named, list) else [named]) if each != "null"]
        may_nest = depth > 0 and self._count < MAX_SHAPES
        parts = schema.get("properties")
        match types:
            case ["string"]:
                return Shape(schema["format"] if schema.get("format") in FORMATS else "text", description)
            case ["integer" | "number" | "boolean" as kind]:
                return Shape(kind, description)
            case ["array"] if may_nest and "prefixItems" not in schema:
                return Shape("list", description, item=self.reduce(schema.get("items"), depth - 1))
            case ["object" | None] if may_nest and parts and all(map(PLAIN_NAME.fullmatch, parts)):
                shapes = {name: self.reduce(part, depth - 1) for name, part in parts.items()}
                return Shape("object", description, parts=shapes)
        return Shape("json", description)

    def _unwrap(self, written: object) -> dict[str, Any]:
        """Follows local references, and unions that only add null."""
        schema = dict(written) if isinstance(written, dict) else {}
        for _ in range(MAX_REFERENCES):
            union = schema.pop("anyOf", None) or schema.pop("oneOf", None) or schema.pop("allOf", [])
            options = [option for option in union if option != {"type": "null"}]
            inner = options[0] if len(options) == 1 else self._target(schema.pop("$ref", ""))
            if not isinstance(inner, dict):
                break
            schema = inner | schema
        return schema

    def _target(self, reference: str) -> object:
        if not reference.startswith("#"):
            return None
        target: object = self._root
        for key in reference.split("/")[1:]:
            target = target.get(key) if isinstance(target, dict) else None
        return target
