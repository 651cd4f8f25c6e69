"""The entity types as the model is offered them: a strict JSON Schema for the reply, and a catalogue in words.

The schema gives only the structure. Meanings are in the catalogue, because some endpoints never show the schema to
the model, and values are validated afterwards, because strict output knows few of JSON Schema's keywords.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from interpretation.model.prompts import FORMS
from interpretation.model.shapes import PLAIN_NAME, Shape, shape_of
from observations.schemas.schema import Schema

# A little under the API's 5,000 properties, 120,000 characters of names and 1,000 enum values.
MAX_PROPERTIES, MAX_NAME_CHARACTERS, MAX_TYPES = 4_900, 115_000, 200
MAX_DESCRIPTION, MAX_CHOICES = 300, 100

_STRING = {"type": "string"}
_OTHER = {"$ref": "#/$defs/other"}


@dataclass(frozen=True)
class Offer:
    schemas: Mapping[str, Schema]
    shapes: Mapping[str, Shape]
    reply_schema: dict[str, Any]
    catalogue: str


def make_offer(schemas: Mapping[str, Schema]) -> Offer:
    """The same types give the same offer in any order, so that a resumed run repeats its requests exactly."""
    shapes = {name: shape_of(schemas[name]) for name in sorted(schemas)}
    catalogue = "\n".join(line for name, shape in shapes.items() for line in _describe(name, shape, ""))
    return Offer(schemas, shapes, _reply_schema(shapes), catalogue)


def _reply_schema(shapes: Mapping[str, Shape]) -> dict[str, Any]:
    variants: list[dict[str, Any]] = []
    properties = characters = 0
    for name, shape in shapes.items():
        fields = {key: _strict(part) for key, part in shape.parts.items() if PLAIN_NAME.fullmatch(key)}
        variant = _object(entity_type={"type": "string", "enum": [name]}, fields=_object(**fields), other=_OTHER)
        names = list(_property_names(variant))
        length = len(name) + sum(map(len, names))
        fits = properties + len(names) <= MAX_PROPERTIES and characters + length <= MAX_NAME_CHARACTERS
        if fits and fields and len(variants) < MAX_TYPES and PLAIN_NAME.fullmatch(name):
            variants.append(variant)
            properties += len(names)
            characters += length
    if len(variants) < len(shapes):
        # The types that did not fit share one variant, in which the model names the fields itself. Its first key
        # differs because the API refuses a union whose members it cannot tell apart by their beginning.
        variants.append(_object(listed_type=_STRING, other=_OTHER))
    definitions = {
        # The quote comes first, so that the model finds the passage before it commits to a value.
        "cited": _object(quote=_STRING, value=_STRING),
        "other": {"type": "array", "items": _object(name=_STRING, quote=_STRING, value=_STRING)},
    }
    fact = variants[0] if len(variants) == 1 else {"anyOf": variants}
    return _object(facts={"type": "array", "items": fact}) | {"$defs": definitions}


def _object(**properties: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(properties), "additionalProperties": False}


def _strict(shape: Shape, *, nullable: bool = True) -> dict[str, Any]:
    if shape.item:
        return {"type": "array", "items": _strict(shape.item, nullable=False)}
    parts = {name: _strict(part) for name, part in shape.parts.items()}
    schema = _object(**parts) if parts else {"$ref": "#/$defs/cited"}
    return {"anyOf": [schema, {"type": "null"}]} if nullable else schema


def _property_names(schema: Mapping[str, Any]) -> Iterator[str]:
    properties = schema.get("properties", {})
    yield from properties
    for inner in [*properties.values(), *schema.get("anyOf", ()), schema.get("items")]:
        if inner:
            yield from _property_names(inner)


def _describe(name: str, shape: Shape, indent: str) -> Iterator[str]:
    inner, forms = shape, []
    while inner.item:
        inner = inner.item
        forms.append("list")
    if inner.choices:
        forms.append("one of " + json.dumps(inner.choices[:MAX_CHOICES], ensure_ascii=False))
    elif inner.kind in FORMS:
        forms.append(FORMS[inner.kind] + (f" that fits {inner.outline}" if inner.outline else ""))
    if not PLAIN_NAME.fullmatch(name):
        name = json.dumps(name, ensure_ascii=False)
    label = f"{indent}{name} ({'; '.join(forms)})" if forms else indent + name
    yield f"{label}: {' '.join(shape.description.split())[:MAX_DESCRIPTION]}".rstrip()
    for key, part in inner.parts.items():
        yield from _describe(key, part, indent + "  ")
