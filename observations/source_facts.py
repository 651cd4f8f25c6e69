"""Which of a source's facts are in the snapshots: those of its current run, unless it is archived."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from uuid import UUID

from ledger.events import EventType, append
from observations import snapshots
from observations.drafts import Draft, Origin, Written
from observations.identity import reclaim_keys, retire_keys
from observations.locks import lock_types
from observations.models import Observation
from observations.recording import record
from observations.reducer import Priority
from sources.models import Source
from sources.queries import lock_source
from tenants.scope import Actor, require_write, tenant_transaction


def replace_facts(
    actor: Actor,
    source: Source,
    drafts: Iterable[Draft],
    *,
    run_id: UUID,
    entity_types: Iterable[str],
    text_hash: str | None,
    report: int,
) -> list[Written]:
    """Record a run's observations and make it the locked source's current run. The old run's stay in history."""
    previous_run_id = source.current_run_id
    now = lock_types(actor, {*entity_types, *_types_in(previous_run_id)})
    source.current_run_id = run_id
    source.save(update_fields=["current_run_id"])

    origin = _origin(source, run_id, text_hash, now)
    only_adds = previous_run_id is None and source.archived_at is None
    written = record(actor, origin, drafts, into_snapshots=only_adds, report=report)
    if previous_run_id is not None:
        retire_keys(actor.user_id, previous_run_id, successor_id=run_id)
        snapshots.recompute_batches(actor.user_id, [previous_run_id, run_id], now)
    append(actor, EventType.SOURCE_RUN_PROMOTED, source.id, run_id=run_id, previous_run_id=previous_run_id)
    return written


def record_shadow_facts(
    actor: Actor,
    source: Source,
    drafts: Iterable[Draft],
    *,
    run_id: UUID,
    entity_types: Iterable[str],
    text_hash: str | None,
    report: int,
) -> list[Written]:
    """Record a run's observations, and change no snapshot."""
    origin = replace(_origin(source, run_id, text_hash, lock_types(actor, entity_types)), tentative=True)
    return record(actor, origin, drafts, into_snapshots=False, report=report)


def switch_facts(actor: Actor, source: Source, run_id: UUID | None) -> None:
    """Make a completed run the locked source's current one, or leave the source without any."""
    previous_run_id = source.current_run_id
    now = lock_types(actor, {*_types_in(run_id), *_types_in(previous_run_id)})
    source.current_run_id = run_id
    source.save(update_fields=["current_run_id"])
    if previous_run_id is not None:
        retire_keys(actor.user_id, previous_run_id)
    if run_id is not None:
        reclaim_keys(actor.user_id, run_id)
    snapshots.recompute_batches(actor.user_id, [each for each in (previous_run_id, run_id) if each], now)
    append(actor, EventType.SOURCE_RUN_PROMOTED, source.id, run_id=run_id, previous_run_id=previous_run_id)


def abandon_facts(actor: Actor, run_id: UUID) -> None:
    """For a run that is not current: stop recognising entities by what only it said of them."""
    lock_types(actor, _types_in(run_id))
    retire_keys(actor.user_id, run_id)


def archive_source(*, actor: Actor, source_id: UUID) -> Source:
    """Take its facts out of the snapshots. Nothing is destroyed, and its bytes still count against the quota."""
    return _set_archived(actor, source_id, archived=True)


def restore_source(*, actor: Actor, source_id: UUID) -> Source:
    """Put an archived source's facts back."""
    return _set_archived(actor, source_id, archived=False)


def _set_archived(actor: Actor, source_id: UUID, *, archived: bool) -> Source:
    require_write(actor)
    with tenant_transaction(actor):
        source = lock_source(source_id)
        if archived == (source.archived_at is not None):
            return source
        now = lock_types(actor, _types_in(source.current_run_id))
        source.archived_at = now if archived else None
        source.save(update_fields=["archived_at"])
        if source.current_run_id is not None:
            snapshots.recompute_batches(actor.user_id, [source.current_run_id], now)
        if archived:
            append(actor, EventType.SOURCE_ARCHIVED, source.id, archived_at=now)
        else:
            append(actor, EventType.SOURCE_RESTORED, source.id)
    return source


def _origin(source: Source, run_id: UUID, text_hash: str | None, now: datetime) -> Origin:
    """Dated by the source's arrival, so that reading an old file again cannot override a newer one."""
    return Origin(Priority.INTERPRETATION, now, run_id, source.created_at, source.id, run_id, text_hash)


def _types_in(run_id: UUID | None) -> list[str]:
    if run_id is None:
        return []
    return list(Observation.objects.filter(batch_id=run_id).values_list("entity_type", flat=True).distinct())
