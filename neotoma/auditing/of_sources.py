"""The rows of sources against the ledger."""

from collections.abc import Iterator
from typing import Any
from uuid import UUID

from ledger.events import EventType
from ledger.models import Event
from neotoma.auditing.checks import (
    MISSING,
    UNRECORDED,
    Check,
    Problem,
    differing,
    differs,
    events_about,
    ids_in,
    subjects_of,
)
from sources.models import Source
from sources.queries import lock_source
from sources.retention.history import payload_of
from sources.storing import details_digest, source_key
from tenants.scope import Actor, snapshot_transaction

_IDENTITY = ("content_hash", "blake3_hash", "byte_size", "source_type", "parent_source_id")
_HISTORY = (
    *(EventType.SOURCE_CREATED, EventType.SOURCE_STORAGE_CHANGED, EventType.SOURCE_REVIVED),
    *(EventType.SOURCE_ARCHIVED, EventType.SOURCE_RESTORED, EventType.SOURCE_RUN_PROMOTED),
)


def _state(events: list[Event]) -> dict[str, Any]:
    state: dict[str, Any] = {"archived_at": None, "current_run_id": None}
    for event in events:
        said = payload_of(event)
        match event.event_type:
            case EventType.SOURCE_ARCHIVED | EventType.SOURCE_RESTORED:
                state["archived_at"] = said.get("archived_at")
            case EventType.SOURCE_RUN_PROMOTED:
                state["current_run_id"] = said["run_id"]
            case _:
                state["storage_status"] = said["storage_status"]
    return state


def _inspect(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        rows = {str(row.id): row for row in Source.objects.filter(id__in=keys)}
        histories = events_about(keys, *_HISTORY)
    for key in keys:
        row, events = rows.get(key), histories[key]
        if row is None:
            if events:
                yield Problem("source", key, MISSING)
        elif not events or events[0].event_type != EventType.SOURCE_CREATED:
            yield Problem("source", key, UNRECORDED)
        else:
            created = payload_of(events[0])
            identity = {name: created[name] for name in _IDENTITY}
            altered = [*differing(row, identity | {"storage_url": source_key(actor.user_id, created["content_hash"])})]
            altered += ["its name, type or metadata"] * (details_digest(row) != created["details_digest"])
            if altered:
                yield Problem("source", key, differs(altered))
            if wrong := differing(row, _state(events)):
                yield Problem("source", key, differs(wrong), True)


def _repair(actor: Actor, keys: list[str]) -> None:
    for key in keys:
        lock_source(UUID(key))
        Source.objects.filter(id=key).update(**_state(events_about([key], *_HISTORY)[key]))


SOURCES = Check(
    "sources",
    "source",
    ids_in(250, (Source.objects.all(), "id"), subjects_of(EventType.SOURCE_CREATED)),
    _inspect,
    _repair,
)
