"""What people decided about entities, read back from the ledger: merges, deletions and confirmations."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

import cbor2

from ledger.events import EventType
from ledger.models import Event


@dataclass
class Decisions:
    """The columns of these names on an entity's row."""

    merged_into: UUID | None = None
    deleted_at: datetime | None = None
    confirmed_at: datetime | None = None
    confirmed_doubts: list[str] | None = None


def replay_decisions(entity_ids: Collection[UUID], until: datetime | None = None) -> dict[UUID, Decisions]:
    """Within a transaction, and from the ledger alone. An event counts from the `at` in its payload."""
    decided = {entity_id: Decisions() for entity_id in entity_ids}
    events = Event.objects.filter(subject_id__among=entity_ids, subject_kind="entity")
    for event in sorted(events, key=lambda each: each.sequence):
        payload, decisions = cbor2.loads(event.payload), decided[event.subject_id]
        at = datetime.fromisoformat(payload["at"])
        if until is not None and at > until:
            continue
        match event.event_type:
            case EventType.ENTITY_MERGED:
                decisions.merged_into = UUID(payload["into"])
            case EventType.ENTITY_UNMERGED:
                decisions.merged_into = None
            case EventType.ENTITY_DELETED:
                decisions.deleted_at = at
            case EventType.ENTITY_RESTORED:
                decisions.deleted_at = None
            case EventType.ENTITY_CONFIRMED:
                decisions.confirmed_at, decisions.confirmed_doubts = at, payload["doubts"]
    return decided


def undone_merges() -> set[tuple[UUID, UUID]]:
    """Within a transaction: each entity that was ever unmerged, with the one that it left."""
    events = Event.objects.filter(event_type=EventType.ENTITY_UNMERGED.value).values_list("subject_id", "payload")
    return {(entity_id, UUID(cbor2.loads(payload)["into"])) for entity_id, payload in events}
