"""What was believed about an entity at an earlier time, worked out from observations and the ledger."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID

import cbor2
from django.db.models import Exists, OuterRef, Q

from ledger.events import EventType
from ledger.models import Event
from observations.decisions import Decisions, replay_decisions, undone_merges
from observations.models import Entity, Observation, Withdrawal
from observations.reducer import Assertion, reduce
from observations.tenant_schemas import schema_as_of
from sources import overflow

_CHANGES_OF_SOURCES = (EventType.SOURCE_RUN_PROMOTED, EventType.SOURCE_ARCHIVED, EventType.SOURCE_RESTORED)


def entity_as_of(asked: Entity, moment: datetime) -> Entity:
    """Within a transaction: the survivor's row as it was then, live or not. It must not be saved."""
    family = _family(asked.id, moment)
    survivor_id, decisions = next(iter(family.items()))
    entity = asked if survivor_id == asked.id else Entity.objects.get(id=survivor_id)
    vars(entity).update(vars(decisions), overflow=None, live=False)
    entity.note_merges(asked.id, list(map(str, family)))
    if decisions.deleted_at is None and (assertions := _live_assertions(family, moment)):
        confirmed = {doubt for each in family.values() for doubt in each.confirmed_doubts or ()}
        snapshot = reduce(schema_as_of(entity.entity_type, moment), assertions, confirmed)
        vars(entity).update(snapshot.documents, **snapshot.summary)
    return entity


def _family(entity_id: UUID, moment: datetime) -> dict[UUID, Decisions]:
    """The survivor comes first."""
    while (decisions := replay_decisions([entity_id], moment)[entity_id]).merged_into is not None:
        entity_id = decisions.merged_into
    members: dict[UUID, Decisions] = {}
    parents, undone = {entity_id}, undone_merges()
    while parents:
        # Whatever was merged into one of them then is so still, or has been unmerged since.
        candidates = {*Entity.objects.filter(merged_into__in=parents).values_list("id", flat=True)}
        candidates |= {member for member, left in undone if left in parents}
        found = {key: each for key, each in replay_decisions(candidates, moment).items() if each.merged_into in parents}
        members |= found
        parents = set(found)
    return {entity_id: decisions} | dict(sorted(members.items()))


def _live_assertions(members: Collection[UUID], moment: datetime) -> list[Assertion]:
    recorded = Observation.objects.filter(entity_id__in=members, created_at__lte=moment)
    source_ids = set(filter(None, recorded.filter(run_id__isnull=False).values_list("source_id", flat=True)))
    withdrawn = Exists(Withdrawal.objects.filter(observation_id=OuterRef("id"), created_at__lte=moment))
    live = recorded.filter(Q(~withdrawn, run_id=None) | Q(run_id__in=_live_runs(source_ids, moment)))
    rows = list(live.defer("evidence", "unknown_fields"))
    overflow.restore(*rows)
    return [Assertion.of(str(row.id), row.source_priority, row.observed_at, row.fields, row.warnings) for row in rows]


def _live_runs(source_ids: Collection[UUID], moment: datetime) -> list[str]:
    """The runs that were current then, of those of the sources that were not archived."""
    current: dict[UUID, str | None] = {}
    archived: dict[UUID, bool] = {}
    events = Event.objects.filter(subject_id__in=source_ids, event_type__in=_CHANGES_OF_SOURCES)
    for event in sorted(events, key=lambda each: each.sequence):
        if event.event_type != EventType.SOURCE_RUN_PROMOTED:
            if event.created_at <= moment:
                archived[event.subject_id] = event.event_type == EventType.SOURCE_ARCHIVED
            continue
        run_id = cbor2.loads(event.payload)["run_id"]
        if event.created_at <= moment or _was_being_committed(event, run_id, moment):
            current[event.subject_id] = run_id
    return [run_id for source_id, run_id in current.items() if run_id and not archived.get(source_id)]


def _was_being_committed(promotion: Event, run_id: str | None, moment: datetime) -> bool:
    """A run that became current with its observations counts from their `created_at`, as a structured write does.

    Its event is dated last in that commit, so otherwise the run would not yet count at its own `completed_at`.
    """
    return (
        run_id is not None
        and Observation.objects.filter(batch_id=run_id, position=0, created_at__lte=moment).exists()
        and Event.objects.filter(
            sequence=promotion.sequence - 1, event_type=EventType.BATCH_OBSERVED, subject_id=run_id
        ).exists()
    )
