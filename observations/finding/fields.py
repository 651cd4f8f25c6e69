"""A type's fields as the index sees them: paths such as `line_items.amount`, each of one kind. Pure."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from blake3 import blake3

from observations.finding import ordering
from observations.finding.ordering import Encoder
from observations.schemas.schema import Schema

_BY_FORMAT: dict[str, Encoder] = {
    **dict.fromkeys(("money", "decimal"), ordering.number),
    **dict.fromkeys(("date", "date-time", "date-or-time"), ordering.moment),
    "clock": ordering.clock,
}
_BY_TYPE: dict[str, Encoder] = {
    "string": ordering.text,
    "number": ordering.number,
    "integer": ordering.number,
    "boolean": ordering.boolean,
}
_JSON_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}


class Field(NamedTuple):
    """Every key of the field opens with `prefix`. A field that is `nested` has only fields inside it."""

    prefix: bytes
    encode: Encoder
    nested: bool
    is_list: bool


class Fields:
    """It remembers what it has looked up, so keep one for a batch or a request."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.shape_prefix = self._prefix("")
        self._known: dict[str, Field] = {}

    def __getitem__(self, path: str) -> Field:
        if path not in self._known:
            self._known[path] = self._describe(path, self._nodes(path) or [{}])
        return self._known[path]

    def __contains__(self, path: str) -> bool:
        return bool(self._nodes(path))

    def keys_of(self, values: dict[str, Any]) -> set[bytes]:
        """A key for each value, and one for the entity's shape: which fields it has.

        Shapes are few, so the entities that lack a field are found without reading those that have it.
        """
        keys: set[bytes] = set()
        prefixes: set[bytes] = set()
        pending = list(values.items())
        for path, value in pending:
            if isinstance(value, list):
                pending += [(path, item) for item in value]
            elif isinstance(value, dict):
                pending += [(f"{path}.{name}", item) for name, item in value.items()]
            elif value is not None:
                prefix, encode, _, _ = self[path]
                keys.add(prefix + (encode(value) or ordering.untyped(value)))
                prefixes.add(prefix)
        keys.add(self.shape_prefix + blake3(b"".join(sorted(prefixes))).digest(8))
        return keys

    def _prefix(self, path: str) -> bytes:
        return blake3(f"{self.schema.entity_type}{path and ':'}{path}".encode()).digest(8)

    def _describe(self, path: str, nodes: list[dict[str, Any]]) -> Field:
        kinds = [(node, name) for node in nodes for name in _types(node) if name not in ("null", "array")]
        encoders = {
            (name == "string" and _BY_FORMAT.get(node.get("format", ""))) or _BY_TYPE.get(name, ordering.untyped)
            for node, name in kinds
        }
        nested = {name for _, name in kinds} == {"object"}
        encode = encoders.pop() if len(encoders) == 1 else ordering.untyped
        return Field(self._prefix(path), encode, nested, any("array" in _types(node) for node in nodes))

    def _nodes(self, path: str) -> list[dict[str, Any]]:
        """The parts of the schema that describe a path. Empty if no value can be there."""
        if path in self.schema.properties:
            return list(_branches(self.schema.properties[path])) or [{}]
        first, *inner = path.split(".")
        nodes = self._nodes(first) if first in self.schema.properties else []
        for name in inner:
            members = [_member(node, name) for node in nodes if not _types(node) or "object" in _types(node)]
            nodes = [branch for member in members for branch in _branches(member)]
        return nodes


def _branches(node: Any) -> Iterator[dict[str, Any]]:
    """A schema, and those that it stands for: its alternatives and its items. References are already written out."""
    if node is True:
        yield {}
    if not isinstance(node, dict):
        return
    others = [*node.get("allOf", ()), *node.get("anyOf", ()), *node.get("oneOf", ())]
    if _types(node) or not others:
        yield node
    if "array" in _types(node):
        others.append(node.get("items", True))
    for other in others:
        yield from _branches(other)


def _types(node: dict[str, Any]) -> list[str]:
    if "type" in node:
        return [node["type"]] if isinstance(node["type"], str) else list(node["type"])
    return [_JSON_TYPES.get(type(value), "object") for value in node.get("enum", ())]


def _member(node: dict[str, Any], name: str) -> Any:
    fallback = True if "patternProperties" in node else node.get("additionalProperties", True)
    return node.get("properties", {}).get(name, fallback)
