"""An entity's fields as `dashboard/facts/fields.html` shows them, on whichever page."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import quote

from neotoma.dashboard.facts.naming import label_of, title_of
from neotoma.dashboard.facts.origins import Origin, Origins
from observations.history import deciding_observations
from observations.models import Entity
from observations.schemas.schema import Schema
from observations.tenant_schemas import schema_as_of, schemas_of
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, tenant_transaction

SHOWN_ITEMS = 200


@dataclass(frozen=True)
class Fact:
    """One field. It has an `origin` and no value if it was cleared."""

    entity: Entity
    schema: Schema
    name: str
    origin: Origin | None

    @property
    def definition(self) -> dict[str, Any]:
        return dict(self.schema.properties[self.name])

    @property
    def label(self) -> str:
        return label_of(self.schema, self.name)

    @property
    def value(self) -> Any:
        return self.entity.fields.get(self.name)

    @property
    def warnings(self) -> list[str]:
        return [each["message"] for each in self.entity.warnings if each["field"] == self.name]

    @property
    def is_shown(self) -> bool:
        return bool(self.origin or self.warnings or self.name in self.schema.required)

    @property
    def url(self) -> str:
        return f"/entities/{self.entity.id}/fields/{quote(self.name, safe='')}"

    @property
    def items(self) -> list[Any]:
        return self.value[:SHOWN_ITEMS] if isinstance(self.value, list) else []

    @property
    def items_left_out(self) -> int:
        return len(self.value) - len(self.items) if self.items else 0

    @property
    def pairs(self) -> list[tuple[str, Any]]:
        return list(self.value.items()) if isinstance(self.value, dict) else []

    @property
    def table(self) -> dict[str, Any] | None:
        """A list of objects, with only the columns that are in use."""
        if not self.items or not all(isinstance(item, dict) for item in self.items):
            return None
        items = self.definition.get("items")
        declared = items.get("properties", {}) if isinstance(items, dict) else {}
        used = dict.fromkeys(name for item in self.items for name in item)
        columns = [name for name in declared | used if name in used]
        return {"columns": columns, "rows": [[(name, item.get(name)) for name in columns] for item in self.items]}


@dataclass(frozen=True)
class FieldList:
    entity: Entity
    facts: list[Fact]

    @property
    def title(self) -> str:
        return title_of(self.entity)

    @property
    def shown(self) -> list[Fact]:
        return [each for each in self.facts if each.is_shown]

    @property
    def absent(self) -> list[Fact]:
        return [each for each in self.facts if not each.is_shown]

    @property
    def warnings(self) -> list[str]:
        """Those that are about no one field."""
        names = {each.name for each in self.facts}
        return [each["message"] for each in self.entity.warnings if each["field"] not in names]

    def named(self, name: str) -> Fact:
        for each in self.facts:
            if each.name == name:
                return each
        raise NeotomaError(Code.NOT_FOUND, f"The type {self.entity.entity_type} has no such field. Reload the page.")


def field_lists(actor: Actor, entities: Sequence[Entity], as_of: datetime | None = None) -> list[FieldList]:
    """One for each entity. The number of queries does not depend on how many there are."""
    with tenant_transaction(actor):
        schemas = schemas_of(actor.user_id)
        if as_of is not None:
            schemas = {name: schema_as_of(name, as_of) for name in {each.entity_type for each in entities}}
        deciding = deciding_observations(actor=actor, entities=entities)
        origins = Origins(actor, deciding.values())

    def fact(entity: Entity, name: str) -> Fact:
        origin = origins.of(deciding[entity.provenance[name][0]], name) if name in entity.provenance else None
        return Fact(entity, schemas[entity.entity_type], name, origin)

    return [FieldList(each, [fact(each, name) for name in schemas[each.entity_type].properties]) for each in entities]
