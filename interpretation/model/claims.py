"""What the model claims, between its reply and the finished facts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from interpretation.extractors.base import Notice
from observations.keys import split_part
from observations.schemas.schema import Schema

# What each kind of bill calls its party, its number and its date.
BILLS = {
    "invoice": ("vendor_name", "invoice_number", "issue_date"),
    "receipt": ("merchant_name", "receipt_number", "date"),
}


class Span(NamedTuple):
    start: int
    end: int

    def overlaps(self, start: int, end: int) -> bool:
        return self.start < end and start < self.end


@dataclass(eq=False)
class Cited:
    """One value. It gets a `span` only once its quote has been found and shows the value.

    `kind` and `choices` are its shape's. It is not `valid` if it lacks the form of that kind.
    """

    kind: str
    value: Any
    quote: str
    valid: bool = True
    choices: tuple[Any, ...] = ()
    span: Span | None = None
    notices: list[Notice] = field(default_factory=list)


Node: TypeAlias = Cited | list["Node"] | dict[str, "Node"]


@dataclass(eq=False)
class Claim:
    """One entity. `other` holds the values that its schema has no field for."""

    schema: Schema
    fields: dict[str, Node]
    other: dict[str, Cited] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @property
    def entity_type(self) -> str:
        return self.schema.entity_type

    @property
    def identity(self) -> list[list[str]]:
        """For each rule, the fields that it cannot do without."""
        rules = self.schema.identity or ()
        return [[name for name, _, optional in map(split_part, rule) if not optional] for rule in rules]

    @property
    def spans(self) -> list[Span]:
        return spans_of(self.fields) or spans_of(list(self.other.values()))


def leaves(node: Node, path: str = "") -> Iterator[tuple[str, Cited]]:
    """Each value under its dotted path."""
    if isinstance(node, Cited):
        yield path, node
        return
    for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
        yield from leaves(inner, f"{path}.{key}" if path else str(key))


def spans_of(node: Node) -> list[Span]:
    return [cited.span for _, cited in leaves(node) if cited.span]


def plain(node: Node) -> Any:
    """The JSON value, without quotes."""
    if isinstance(node, Cited):
        return node.value
    if isinstance(node, list):
        return [plain(item) for item in node]
    return {name: plain(part) for name, part in node.items()}
