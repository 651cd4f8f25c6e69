"""What differs between the facts of two runs, field by field."""

from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal
from uuid import UUID

from django.db import connection

from interpretation.models import Run
from interpretation.runs import get_run
from observations.models import Entity, Observation
from observations.reducer import Assertion, Priority, reduce
from observations.tenant_schemas import schemas_of
from sources import overflow
from sources.models import Source
from sources.queries import get_source
from tenants.paging import FIRST_PAGE, PageRequest, bad_cursor, checked_limit
from tenants.scope import Actor, tenant_transaction

ENTITIES_AT_ONCE = 500
_FIRST = UUID(int=0)

# The entities of which the two runs do not say the very same, each with the ids of both sides' observations.
# Entities that were merged count as their survivor.
_CANDIDATES = """
    WITH RECURSIVE merged (id, survivor) AS (
        SELECT id, merged_into FROM entities WHERE user_id = %(user_id)s AND merged_into IS NOT NULL
        UNION
        SELECT m.id, e.merged_into FROM merged m JOIN entities e ON e.user_id = %(user_id)s AND e.id = m.survivor
        WHERE e.merged_into IS NOT NULL),
    survivors AS MATERIALIZED (SELECT * FROM merged m WHERE NOT EXISTS (SELECT FROM merged n WHERE n.id = m.survivor)),
    said AS (
        SELECT coalesce(s.survivor, o.entity_id) AS entity_id, o.id, o.position, o.batch_id = %(after)s AS is_after,
               md5(o.fields::text || coalesce(o.overflow::text, '')) AS content
        FROM observations o LEFT JOIN survivors s ON s.id = o.entity_id
        WHERE o.user_id = %(user_id)s AND o.batch_id IN (%(before)s, %(after)s))
    SELECT entity_id, array_agg(id) FROM said WHERE entity_id >= %(start)s GROUP BY entity_id
    HAVING array_agg(content ORDER BY position) FILTER (WHERE is_after)
           IS DISTINCT FROM array_agg(content ORDER BY position) FILTER (WHERE NOT is_after)
    ORDER BY entity_id"""


@dataclass(frozen=True)
class Change:
    """`entity_change` says whether both runs speak of the entity at all. `current_value` is what it shows now.

    With `hidden_by_correction` a correction decides the field, so neither run's value is shown.
    """

    entity_id: UUID
    entity_type: str
    entity_change: Literal["added", "removed", "changed"]
    field: str
    before: Any
    after: Any
    current_value: Any
    hidden_by_correction: bool


@dataclass(frozen=True)
class Diff:
    changes: list[Change]
    next_cursor: str | None


def diff_runs(*, actor: Actor, run_id: UUID, against: UUID | None = None, page: PageRequest = FIRST_PAGE) -> Diff:
    """From `against` to the run. That is by default the source's current run or, for that one, the one it replaced."""
    limit, last = checked_limit(page), _position(page.cursor)
    with tenant_transaction(actor):
        run = get_run(actor=actor, run_id=run_id)
        if against is not None:
            get_run(actor=actor, run_id=against)
        else:
            against = baseline_of(run, get_source(actor=actor, source_id=run.source_id))
        with closing(changes_between(actor.user_id, against, run_id, last[0])) as changes:
            found = list(islice((each for each in changes if (each.entity_id, each.field) > last), limit + 1))
    if len(found) <= limit:
        return Diff(found, None)
    return Diff(found[:-1], f"{found[-2].entity_id}.{found[-2].field}")


def baseline_of(run: Run, source: Source) -> UUID | None:
    return run.previous_run_id if source.current_run_id == run.id else source.current_run_id


def changes_between(user_id: UUID, before: UUID | None, after: UUID, start: UUID = _FIRST) -> Generator[Change]:
    """Within a transaction, in bounded memory, ordered by entity and field."""
    if before == after:
        return
    with connection.chunked_cursor() as cursor:
        cursor.execute(_CANDIDATES, {"user_id": user_id, "before": before, "after": after, "start": start})
        while candidates := cursor.fetchmany(ENTITIES_AT_ONCE):
            yield from _compare(user_id, candidates, after)


def _compare(user_id: UUID, candidates: Sequence[tuple[UUID, list[UUID]]], after: UUID) -> Iterator[Change]:
    subject = {observation_id: entity_id for entity_id, ids in candidates for observation_id in ids}
    observations = list(Observation.objects.filter(id__in=subject).defer("evidence", "unknown_fields"))
    entities = list(Entity.objects.filter(id__in=set(subject.values())).order_by("id"))
    overflow.restore(*observations, *entities)
    said: dict[tuple[UUID, bool], list[Assertion]] = defaultdict(list)
    for each in observations:
        standing = each.source_priority, each.specificity_score, each.observed_at
        said[subject[each.id], each.batch_id == after].append(Assertion(str(each.id), *standing, each.fields, []))

    deciding = {ids[0] for entity in entities for ids in entity.provenance.values()}
    corrections = Observation.objects.filter(id__in=deciding, source_priority=Priority.CORRECTION)
    corrected = set(map(str, corrections.values_list("id", flat=True)))
    schemas = schemas_of(user_id)
    for entity in entities:
        sides = said[entity.id, False], said[entity.id, True]
        old, new = (reduce(schemas[entity.entity_type], side).fields for side in sides)
        kind: Any = "changed" if all(sides) else "removed" if sides[0] else "added"
        for field in sorted(name for name in old | new if old.get(name) != new.get(name)):
            hidden = field in entity.provenance and entity.provenance[field][0] in corrected
            values = old.get(field), new.get(field), entity.fields.get(field)
            yield Change(entity.id, entity.entity_type, kind, field, *values, hidden)


def _position(cursor: str | None) -> tuple[UUID, str]:
    if cursor is None:
        return _FIRST, ""
    entity_id, _, field = cursor.partition(".")
    try:
        return UUID(entity_id), field
    except ValueError:
        raise bad_cursor() from None
