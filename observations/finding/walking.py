"""Reading one page of one entity type from the indexes.

PostgreSQL cannot estimate how many of a tenant's keys lie in a range, so the plan is made here: read the narrowest
condition if it is small, else read in the order asked for, and check the other conditions entity by entity.
"""

from typing import NamedTuple
from uuid import UUID

from observations.finding.conditions import Condition, HasValue, IsLive, Query, keys_beyond
from observations.finding.filters import Range, TypeFilter

# So many entities are cheaper to sort than to come across one by one among a million.
FEW = 5_000

_SHAPES_WITHOUT = """
    WITH RECURSIVE shapes (key, id) AS (
        SELECT {prefix}::bytea, NULL::uuid
        UNION ALL
        SELECT next.* FROM shapes, LATERAL (
            SELECT key, entity_id FROM entity_values
            WHERE user_id = %(user_id)s AND key > '' AND key > shapes.key AND key < {end} ORDER BY key LIMIT 1) next
    )
    SELECT key FROM shapes c WHERE id IS NOT NULL AND {has_field} IS NULL"""


class Place(NamedTuple):
    """Where an entity stands in a list. `value` is empty if it lacks the field, or the order is by id."""

    value: bytes
    id: UUID


class Walk:
    """Both methods give at least the first `limit` places after the given one, in no particular order.

    In the statements, OFFSET 0 makes a subquery run as written, so that its rows reach the checks in its order.
    """

    def __init__(
        self, query: Query, wanted: TypeFilter, path: str | None, needs_review: bool | None, source: Condition | None
    ) -> None:
        self._query, self._fields = query, wanted.fields
        self._live = IsLive(wanted.fields.schema.entity_type if wanted.fields else None, needs_review)
        filters = {name: HasValue(each) for name, each in wanted.ranges.items()}
        self._checks: list[Condition] = [*filters.values(), *([source] if source else []), self._live]
        self._may_lack = path not in filters
        self._sorted_by = None
        if path is not None and wanted.fields is not None:
            self._sorted_by = filters.get(path) or HasValue(Range.whole(wanted.fields[path]))
        self._driver = self._choose(needs_review)

    def by_value(self, after: Place | None, limit: int) -> list[Place]:
        """The entities that have the field that the list is sorted by."""
        query, sorted_by = self._query, self._sorted_by
        if sorted_by is None:
            return []
        prefix = sorted_by.range.field.prefix
        last = (prefix + after.value, after.id) if after else None
        if self._driver is sorted_by:
            rows = sorted_by.by_key(query, last)
            once = f"c.key = {sorted_by.first_key(query)}"
            statement = f"SELECT key, id FROM ({rows} OFFSET 0) c WHERE {once} AND {self._others()} LIMIT {limit}"
        else:
            beyond = f"(key, id) {query.beyond} ({query.bind(last[0])}, {query.bind(last[1])})" if last else "true"
            keyed = f"SELECT {sorted_by.first_key(query)} AS key, id FROM ({self._all_of(self._driver)}) c OFFSET 0"
            statement = f"""
                SELECT key, id FROM (SELECT * FROM ({keyed}) c WHERE key IS NOT NULL AND {beyond}
                                     ORDER BY key {query.direction}, id {query.direction} OFFSET 0) c
                WHERE {self._others()} LIMIT {limit}"""
        return [Place(key[len(prefix) :], entity_id) for key, entity_id in query.run(statement)]

    def by_id(self, after: UUID, limit: int) -> list[Place]:
        """The rest."""
        query, sorted_by = self._query, self._sorted_by
        if not self._may_lack:
            return []
        if self._driver is sorted_by:
            statements = [self._lacking(after, limit)]
        else:
            checks = self._others() + (f" AND {sorted_by.check(query)} IS NULL" if sorted_by else "")
            statements = [
                f"SELECT id FROM ({stream} OFFSET 0) c WHERE {checks} LIMIT {limit}" for stream in self._streams(after)
            ]
        return [Place(b"", entity_id) for statement in statements for (entity_id,) in query.run(statement)]

    def _choose(self, needs_review: bool | None) -> Condition:
        """A key names its type, so with any range in play the type alone narrows nothing."""
        candidates = [each for each in self._checks if each is not self._live or needs_review]
        in_order = [each for each in candidates if each.in_order_of_id]
        if self._sorted_by:
            in_order = [self._sorted_by]
        elif not in_order or (self._fields and not any(isinstance(each, HasValue) for each in in_order)):
            in_order.append(self._live)
        usual = chosen = in_order[0]
        least = FEW
        for each in dict.fromkeys([*(each for each in [*candidates, *in_order] if each is not usual), usual]):
            if each is chosen:
                break
            streams = each.streams(self._query, self._query.start)
            counts = " + ".join(f"(SELECT count(*) FROM ({stream} LIMIT {least}) few)" for stream in streams)
            if (count := self._query.run(f"SELECT {counts}")[0][0]) < least:
                chosen, least = each, count
        return chosen

    def _streams(self, after: UUID) -> list[str]:
        query = self._query
        if self._driver.in_order_of_id:
            return self._driver.streams(query, after)
        beyond = f"id {query.beyond} {query.bind(after)}"
        return [f"SELECT id FROM ({self._all_of(self._driver)}) few WHERE {beyond} ORDER BY id {query.direction}"]

    def _all_of(self, condition: Condition) -> str:
        streams = condition.streams(self._query, self._query.start)
        each = " UNION ALL ".join(f"SELECT id FROM ({stream} OFFSET 0) stream" for stream in streams)
        return f"SELECT DISTINCT id FROM ({each}) few"

    def _lacking(self, after: UUID, limit: int) -> str:
        assert self._fields is not None
        assert self._sorted_by is not None
        query, prefix = self._query, self._fields.shape_prefix
        shapes = _SHAPES_WITHOUT.format(
            prefix=query.bind(prefix), end=query.bind(prefix + b"\xff" * 9), has_field=self._sorted_by.check(query)
        )
        rows = keys_beyond(query, "shape.key", after, f"shape.key {query.beyond}= key")
        return f"""SELECT id FROM ({shapes} OFFSET 0) shape,
                   LATERAL (SELECT id FROM ({rows} OFFSET 0) c WHERE {self._others()} LIMIT {limit}) found
                   ORDER BY id {query.direction} LIMIT {limit}"""

    def _others(self) -> str:
        return " AND ".join(each.check(self._query) for each in self._checks if each is not self._driver) or "true"
