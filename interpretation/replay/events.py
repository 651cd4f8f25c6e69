"""A run's `events.ndjson` and `snapshot.json`, served from the ledger."""

from datetime import UTC
from typing import Any
from uuid import UUID

import cbor2
import orjson
from blake3 import blake3

from interpretation.replay.snapshot import invalid, render, replay
from interpretation.runs import get_run
from ledger.events import EventType
from ledger.models import Event
from tenants.scope import Actor, tenant_transaction

_TYPES = {each.value: each.name for each in EventType} | {EventType.RUN_ARTIFACT_WRITTEN.value: "ARTIFACT_WRITTEN"}


def run_events(*, actor: Actor, run_id: UUID) -> bytes:
    with tenant_transaction(actor):
        get_run(actor=actor, run_id=run_id)
        return b"".join(orjson.dumps(line, option=orjson.OPT_SORT_KEYS) + b"\n" for line in lines_of(run_id))


def run_snapshot(*, actor: Actor, run_id: UUID) -> bytes:
    with tenant_transaction(actor):
        get_run(actor=actor, run_id=run_id)
        return render(replay(lines_of(run_id)))


def lines_of(run_id: UUID) -> list[dict[str, Any]]:
    """Within a transaction."""
    return [_line(event) for event in Event.objects.filter(subject_id=run_id).order_by("sequence")]


def _line(event: Event) -> dict[str, Any]:
    if blake3(event.payload).digest() != event.payload_digest:
        raise invalid(f"event {event.sequence} was altered")
    return {
        "event_id": event.hash.hex(),
        "run_id": str(event.subject_id),
        "sequence": event.sequence,
        "ts": event.created_at.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z"),
        "type": _TYPES.get(event.event_type, event.event_type),
        "event_type": event.event_type,
        "actor": event.actor,
        "trace_id": event.trace_id,
        "span_id": event.span_id,
        "payload": cbor2.loads(event.payload),
    }
