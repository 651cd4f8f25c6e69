"""The columns of a table of entities, which follow from their schema."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from neotoma.dashboard.facts.naming import label_of
from neotoma.dashboard.templating import label, value
from neotoma.plurals import counted
from observations.finding.fields import Fields
from observations.models import Entity
from observations.schemas.schema import Schema

MAX_COLUMNS = 12
_MAX_TEXT = 200


@dataclass(frozen=True)
class Column:
    """A field or, with `member`, one inside it."""

    field: str
    member: str | None
    label: str
    numeric: bool = False
    comparable: bool = True

    @property
    def path(self) -> str:
        return self.field if self.member is None else f"{self.field}.{self.member}"

    def held_by(self, entity: Entity) -> Any:
        held = entity.fields.get(self.field)
        if self.member is None:
            return held
        return held.get(self.member) if isinstance(held, dict) else None

    def text(self, entity: Entity) -> str:
        held = self.held_by(entity)
        if isinstance(held, list) and held and isinstance(held[0], dict):
            return counted(len(held), "item")
        return value(held)[:_MAX_TEXT]


def all_columns(schema: Schema, entities: Sequence[Entity]) -> Iterator[Column]:
    """An object, such as a record's cells, gives one for each member that these entities have."""
    fields = Fields(schema)
    for name, definition in schema.properties.items():
        title = label_of(schema, name)
        objects = (held for each in entities if isinstance(held := each.fields.get(name), dict))
        if members := dict.fromkeys(member for held in objects for member in held):
            yield from (Column(name, member, member) for member in members)
            continue
        yield Column(name, None, title, schema.is_numeric(name), comparable=not fields[name].nested)
        if isinstance(items := definition.get("items"), dict):
            yield from (Column(name, member, f"{title}: {label(member)}") for member in items.get("properties", ()))


def shown_columns(
    schema: Schema, columns: Sequence[Column], entities: Sequence[Entity], asked: set[str]
) -> list[Column]:
    """Those that are required or in use on this page. One that is filtered or sorted by is never cut."""
    used = [
        column
        for column in columns
        if column.path in schema.required or any(column.held_by(each) is not None for each in entities)
    ]
    return used[:MAX_COLUMNS] + [column for column in used[MAX_COLUMNS:] if column.path in asked] or list(columns[:1])
