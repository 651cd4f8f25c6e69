"""What a listed entity must satisfy, in SQL. Each condition can be read from an index, or checked for one entity."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS

from observations.finding.filters import Range
from observations.models import Entity
from sources.models import Source
from tenants import statements

FIRST_ID, LAST_ID = UUID(int=0), UUID(int=2**128 - 1)

# Entities that a source speaks of without its run naming them: it was attached to a write, or they took in a merge.
_ALSO_OF_SOURCE = """
    WITH RECURSIVE attached AS (
        SELECT entity_id FROM observations WHERE user_id = %(user_id)s AND source_id = %(source_id)s AND run_id IS NULL
    ), survivors (id) AS (
        SELECT merged_into FROM entities e WHERE user_id = %(user_id)s AND merged_into IS NOT NULL
           AND (id IN (SELECT entity_id FROM attached)
                OR (SELECT true FROM observations WHERE user_id = %(user_id)s AND run_id IS NOT NULL
                    AND batch_id = %(run_id)s::uuid AND entity_id = e.id LIMIT 1))
        UNION SELECT (SELECT merged_into FROM entities WHERE user_id = %(user_id)s AND id = s.id) FROM survivors s
    )
    SELECT entity_id FROM attached UNION SELECT id FROM survivors WHERE id IS NOT NULL"""

_COLUMNS = [field.attname for field in Entity._meta.concrete_fields]
_BY_ID = f"""
    SELECT found.* FROM unnest(%(ids)s::uuid[]) wanted (id),
    LATERAL (SELECT {", ".join(_COLUMNS)} FROM entities
             WHERE user_id = %(user_id)s AND id = wanted.id OFFSET 0) found"""


def probe_entities(user_id: UUID, ids: Sequence[UUID]) -> dict[UUID, Entity]:
    """One probe for each. Given `id IN` and no statistics, PostgreSQL 15 reads all of the tenant's entities."""
    rows = statements.execute(_BY_ID, {"user_id": user_id, "ids": list(ids)}) if ids else []
    # Django's raw() does not take a model with a composite key.
    return {each.id: each for each in (Entity.from_db(DEFAULT_DB_ALIAS, _COLUMNS, row) for row in rows)}


@contextmanager
def in_index_order() -> Iterator[None]:
    """Without fresh statistics, as after an import, the planner takes a range for a few rows, and reads all to sort."""
    statements.execute("SET LOCAL enable_sort = off; SET LOCAL enable_incremental_sort = off", {})
    yield
    statements.execute("SET LOCAL enable_sort TO DEFAULT; SET LOCAL enable_incremental_sort TO DEFAULT", {})


class Query:
    """The parameters and the direction of the statements for one page."""

    def __init__(self, user_id: UUID, descending: bool) -> None:
        self._parameters: dict[str, Any] = {"user_id": user_id}
        self.descending = descending
        self.direction, self.beyond, self.start = ("DESC", "<", LAST_ID) if descending else ("ASC", ">", FIRST_ID)

    def bind(self, value: object) -> str:
        name = f"p{len(self._parameters)}"
        self._parameters[name] = value
        return f"%({name})s"

    def run(self, statement: str) -> list[Any]:
        return statements.execute(statement, self._parameters)


class Condition:
    """`streams` select `id`, and together give all that satisfy it. `check` is true if the entity `c.id` does."""

    in_order_of_id = True

    def streams(self, query: Query, after: UUID) -> list[str]:
        raise NotImplementedError

    def check(self, query: Query) -> str:
        raise NotImplementedError


@dataclass(eq=False)
class IsLive(Condition):
    entity_type: str | None
    needs_review: bool | None

    def streams(self, query: Query, after: UUID) -> list[str]:
        return [
            f"""SELECT id FROM entities WHERE user_id = %(user_id)s AND {self._holds(query)}
                AND id {query.beyond} {query.bind(after)} ORDER BY id {query.direction}"""
        ]

    def check(self, query: Query) -> str:
        return f"(SELECT {self._holds(query)} FROM entities WHERE user_id = %(user_id)s AND id = c.id)"

    def _holds(self, query: Query) -> str:
        review = {None: "", True: " AND needs_review", False: " AND NOT needs_review"}[self.needs_review]
        return f"live{review}" + (f" AND entity_type = {query.bind(self.entity_type)}" if self.entity_type else "")


class HasValue(Condition):
    def __init__(self, wanted: Range) -> None:
        self.range = wanted
        self.in_order_of_id = wanted.is_point

    def streams(self, query: Query, after: UUID) -> list[str]:
        return [self.by_key(query, (self.range.low, after) if self.in_order_of_id else None)]

    def by_key(self, query: Query, after: tuple[bytes, UUID] | None) -> str:
        """Selects `key` too. There is one bound for each end, so that the scan cannot start from a weaker one."""
        low, high = self.range.low, self.range.high
        if query.descending:
            key, entity_id = min((high, FIRST_ID), after or (high, FIRST_ID))
            end = f"key >= {query.bind(low)}"
        else:
            key, entity_id = max((low, FIRST_ID), after or (low, FIRST_ID))
            end = f"key < {query.bind(high)}"
        return keys_beyond(query, query.bind(key), entity_id, end)

    def check(self, query: Query) -> str:
        return f"(SELECT true FROM {self._own_keys(query)} LIMIT 1)"

    def first_key(self, query: Query) -> str:
        """Of a list's values, the one that the entity is sorted by."""
        return f"(SELECT key FROM {self._own_keys(query)} ORDER BY key {query.direction} LIMIT 1)"

    def _own_keys(self, query: Query) -> str:
        # From a constant the planner could prove the condition of `values_in_order`, and read that for each entity.
        within = f"key >= (SELECT {query.bind(self.range.low)}) AND key < (SELECT {query.bind(self.range.high)})"
        return f"entity_values WHERE entity_id = c.id AND user_id = %(user_id)s AND {within}"


class OfSource(Condition):
    def __init__(self, user_id: UUID, source_id: UUID) -> None:
        source = Source.objects.filter(id=source_id, archived_at=None)
        self._run_id = source.values_list("current_run_id", flat=True).first()
        rows = statements.execute(_ALSO_OF_SOURCE, {"user_id": user_id, "source_id": source_id, "run_id": self._run_id})
        self._others = [entity_id for (entity_id,) in rows]

    def streams(self, query: Query, after: UUID) -> list[str]:
        run_id, last, way = f"{query.bind(self._run_id)}::uuid", query.bind(after), query.direction
        of_run = f"""
            SELECT DISTINCT ON (batch_id, entity_id) entity_id AS id FROM observations
            WHERE user_id = %(user_id)s AND run_id IS NOT NULL
              AND (batch_id, entity_id) {query.beyond} ({run_id}, {last}) AND {run_id} {query.beyond}= batch_id
            ORDER BY batch_id {way}, entity_id {way}"""
        if not self._others:
            return [of_run]
        others = f"unnest({query.bind(self._others)}::uuid[]) id"
        return [of_run, f"SELECT id FROM {others} WHERE id {query.beyond} {last} ORDER BY id {way}"]

    def check(self, query: Query) -> str:
        return f"""(c.id = ANY ({query.bind(self._others)}::uuid[]) OR (
            SELECT true FROM observations WHERE user_id = %(user_id)s AND run_id IS NOT NULL
            AND batch_id = {query.bind(self._run_id)}::uuid AND entity_id = c.id LIMIT 1))"""


def keys_beyond(query: Query, key: str, entity_id: UUID, end: str) -> str:
    """Reads `values_in_order` from a place on. `key` and `end` are SQL."""
    return f"""SELECT key, entity_id AS id FROM entity_values
               WHERE user_id = %(user_id)s AND key > '' AND {end}
                 AND (key, entity_id) {query.beyond} ({key}, {query.bind(entity_id)})
               ORDER BY key {query.direction}, entity_id {query.direction}"""
