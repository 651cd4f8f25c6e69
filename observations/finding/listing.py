"""Listing entities."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from uuid import UUID

from observations.finding.conditions import OfSource, Query, in_index_order, probe_entities
from observations.finding.cursors import read_cursor, write_cursor
from observations.finding.filters import Order, TypeFilter, parse_filters, parse_order
from observations.finding.walking import Place, Walk
from observations.models import Entity
from observations.tenant_schemas import schema_of, schemas_of
from sources import overflow
from tenants.errors import Code
from tenants.paging import FIRST_PAGE, Page, PageRequest
from tenants.scope import Actor, tenant_transaction


@dataclass(frozen=True)
class Selection:
    """A list's filters and order, checked against the tenant's types. `types` are those that it can hold."""

    user_id: UUID
    types: list[TypeFilter]
    order: Order
    source_id: UUID | None
    needs_review: bool | None
    is_of_any_type: bool


def list_entities(
    *,
    actor: Actor,
    entity_type: str | None = None,
    source_id: UUID | None = None,
    needs_review: bool | None = None,
    fields: Mapping[str, str] | None = None,
    order: str | None = None,
    page: PageRequest = FIRST_PAGE,
) -> Page[Entity]:
    """Oldest first, so the rows of a file come in its order. `source_id` keeps those that the source speaks of now.

    `fields` is as in a query, less `field.`: `{"currency": "EUR", "total.gte": "100"}`. `order` is `total` or `-total`,
    and entities without that field come last. Without `order`, a range of values sorts by its field.
    """
    with tenant_transaction(actor):
        found = read_page(select(actor.user_id, entity_type, source_id, needs_review, fields or {}, order), page)
    overflow.restore(*found.rows)
    return found


def cursor_after(entity_id: UUID, *, newest_first: bool = False) -> str:
    """Resumes a list that is ordered by age after this entity, which need not be in it."""
    return write_cursor([None, newest_first, "", entity_id])


def select(
    user_id: UUID,
    entity_type: str | None,
    source_id: UUID | None,
    needs_review: bool | None,
    fields: Mapping[str, str],
    order: str | None,
) -> Selection:
    """Within the tenant's transaction."""
    if entity_type is None:
        schemas = list(schemas_of(user_id).values())
    else:
        schemas = [schema_of(user_id, entity_type, unknown=Code.INVALID_REQUEST)]
    types = parse_filters(schemas, fields)
    sorting = parse_order(types, order, fields)
    is_of_any_type = entity_type is None and not fields and sorting.path is None
    return Selection(user_id, types, sorting, source_id, needs_review, is_of_any_type)


def read_page(selection: Selection, page: PageRequest) -> Page[Entity]:
    """Within the tenant's transaction. Large values are still to be restored."""
    order = selection.order
    after = read_cursor(page, partial(_place, order))
    with in_index_order():
        places = _places(selection, after, page.limit + 1)
    shown = places[: page.limit]
    rows = probe_entities(selection.user_id, [place.id for place in shown])
    cursor = None
    if len(places) > page.limit:
        cursor = write_cursor([order.path, order.descending, shown[-1].value.hex(), shown[-1].id])
    return Page([rows[place.id] for place in shown if rows[place.id].live], cursor)


def _places(selection: Selection, after: Place | None, limit: int) -> list[Place]:
    query, path = Query(selection.user_id, selection.order.descending), selection.order.path
    source = None if selection.source_id is None else OfSource(selection.user_id, selection.source_id)
    types = [TypeFilter(None, {})] if selection.is_of_any_type else selection.types
    walks = [Walk(query, each, path, selection.needs_review, source) for each in types]

    places: list[Place] = []
    last_id = query.start
    if after is None or after.value:
        places = sorted((place for walk in walks for place in walk.by_value(after, limit)), reverse=query.descending)
    else:
        last_id = after.id
    if len(places) < limit:
        rest = {place for walk in walks for place in walk.by_id(last_id, limit - len(places))}
        places += sorted(rest, reverse=query.descending)
    return places[:limit]


def _place(order: Order, cursor: tuple[str | None, bool, str, str]) -> Place:
    path, descending, value, entity_id = cursor
    if Order(path, descending) != order:
        raise ValueError(cursor)
    return Place(bytes.fromhex(value), UUID(entity_id))
