"""Suggesting entities that may be one thing. Nothing is merged unless a caller asks."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple
from uuid import UUID

from django.db.models import OuterRef, Q, Subquery

from observations import bulk
from observations.decisions import undone_merges
from observations.entities import get_entity
from observations.models import Entity, Observation
from observations.resemblance import Resemblance
from observations.schemas.schema import Schema
from observations.tenant_schemas import pick_schema, schemas_of
from sources import overflow
from tenants.errors import Code
from tenants.paging import FIRST_PAGE, PageRequest, bad_cursor, checked_limit
from tenants.scope import Actor, tenant_transaction

# Of one type. They are compared when asked for, which spares every write an index that few would read.
MAX_COMPARED = 20_000


@dataclass(frozen=True)
class Duplicate:
    """`entity` may be the same thing as `duplicate_of`: they agree in the fields `matched_on`."""

    entity: Entity
    duplicate_of: UUID
    matched_on: list[str]


@dataclass(frozen=True)
class Duplicates:
    """`complete` is False if a type has so many entities that only its newest were compared."""

    rows: list[Duplicate]
    next_cursor: str | None
    complete: bool


class _Match(NamedTuple):
    entity_id: UUID
    duplicate_of: UUID
    matched_on: list[str]


def suggest_duplicates(
    *, actor: Actor, entity_type: str | None = None, entity_id: UUID | None = None, page: PageRequest = FIRST_PAGE
) -> Duplicates:
    """Each entity that resembles an older one or, with `entity_id`, each that resembles that one. Oldest first.

    A pair whose merge was undone is not suggested again.
    """
    limit, after = checked_limit(page), _position(page.cursor)
    with tenant_transaction(actor):
        schemas = schemas_of(actor.user_id)
        subject = None if entity_id is None else get_entity(actor=actor, entity_id=entity_id)
        entity_type = subject.entity_type if subject else entity_type
        if entity_type is not None:
            schemas = {entity_type: pick_schema(schemas, entity_type, unknown=Code.INVALID_REQUEST)}
        parted = {frozenset(pair) for pair in undone_merges()}
        matches: list[_Match] = []
        complete = True
        for schema in schemas.values():
            comparison = _Comparison(schema, parted)
            complete = complete and comparison.complete
            matches += comparison.like(subject.id) if subject else comparison.like_older_ones()
        matches = sorted(each for each in matches if each.entity_id > after)
        shown = {row.id: row for row in Entity.objects.filter(id__among=[each.entity_id for each in matches[:limit]])}
    overflow.restore(*shown.values())
    rows = [Duplicate(shown[each.entity_id], each.duplicate_of, each.matched_on) for each in matches[:limit]]
    return Duplicates(rows, str(rows[-1].entity.id) if len(matches) > limit else None, complete)


class _Comparison:
    def __init__(self, schema: Schema, parted: set[frozenset[UUID]]) -> None:
        self._schema, self._parted = schema, parted
        self._resemblance = Resemblance(schema)
        self._live = Entity.objects.filter(entity_type=schema.entity_type, live=True)
        self._left_out = self._live.order_by("-id").values_list("id", flat=True)[MAX_COMPARED:].first()
        self.complete = self._left_out is None

    def like_older_ones(self) -> Iterator[_Match]:
        oldest: dict[tuple[str, int], UUID] = {}
        for entity_id, keys in self._keyed():
            others = [(oldest.setdefault(key, entity_id), fields) for key, fields in keys.items()]
            yield from self._strongest(entity_id, others)

    def like(self, subject_id: UUID) -> Iterator[_Match]:
        keyed = dict(self._keyed(subject_id))
        wanted = keyed.get(subject_id, {})
        for entity_id, keys in keyed.items():
            yield from self._strongest(entity_id, ((subject_id, keys[key]) for key in keys if key in wanted))

    def _strongest(self, entity_id: UUID, others: Iterable[tuple[UUID, list[str]]]) -> Iterator[_Match]:
        for other_id, fields in others:
            if other_id != entity_id and frozenset((entity_id, other_id)) not in self._parted:
                yield _Match(entity_id, other_id, fields)
                return

    def _keyed(self, subject_id: UUID | None = None) -> Iterator[tuple[UUID, dict[tuple[str, int], list[str]]]]:
        """Oldest first, each with its keys and the fields behind them. Values too large for a row are not compared."""
        entities = self._live.filter(Q(id__gt=self._left_out) | Q(id=subject_id)) if self._left_out else self._live
        first_batch = Observation.objects.filter(entity_id=OuterRef("id")).order_by("id").values("batch_id")[:1]
        origin = Subquery(first_batch) if self._schema.count_repeats else "id"
        repeats: Counter[tuple[UUID, str]] = Counter()
        rows = entities.order_by("id").values_list("id", "fields", origin, "overflow")
        for entity_id, fields, batch_id, pointer in rows.iterator(bulk.BATCH_ROWS):
            keys = {}
            for key, rule in self._resemblance.keys(fields, whole=pointer is None):
                # Equal rows of one file are different things. The second is like the second of another file.
                keys[key, repeats[batch_id, key]] = self._resemblance.matched_on(rule, fields)
                if self._schema.count_repeats:
                    repeats[batch_id, key] += 1
            yield entity_id, keys


def _position(cursor: str | None) -> UUID:
    try:
        return UUID(int=0) if cursor is None else UUID(cursor)
    except ValueError:
        raise bad_cursor() from None
