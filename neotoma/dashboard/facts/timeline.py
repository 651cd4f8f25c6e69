"""An entity's history: what was observed about it, and between that what people decided."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

import cbor2

from ledger.events import EventType
from ledger.models import Event
from neotoma.dashboard.facts.naming import spelled
from neotoma.dashboard.facts.origins import Origin, Origins
from observations.entities import find_family
from observations.history import is_live, list_entity_observations
from observations.models import Withdrawal
from tenants.paging import PageRequest
from tenants.scope import Actor, tenant_transaction

# Of the entity itself, and of one that is merged into it.
_DECISIONS: dict[str, tuple[str, str | None]] = {
    EventType.ENTITY_CONFIRMED: ("Confirmed as right", None),
    EventType.ENTITY_DELETED: ("Deleted", None),
    EventType.ENTITY_RESTORED: ("Restored", None),
    EventType.ENTITY_MERGED: ("Merged into another entity", "Another entity was merged into it"),
    EventType.ENTITY_UNMERGED: ("Unmerged", None),
}


@dataclass(frozen=True)
class Entry:
    """An observation, or else a decision in `text`."""

    at: datetime
    text: str = ""
    origin: Origin | None = None
    counts: bool = True
    values: list[tuple[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Timeline:
    """Newest first. The next page takes `next_cursor`, and the time of the last entry as its `until`."""

    entries: list[Entry]
    next_cursor: str | None


def timeline(actor: Actor, entity_id: UUID, page: PageRequest, until: datetime | None) -> Timeline:
    with tenant_transaction(actor):
        found = list_entity_observations(actor=actor, entity_id=entity_id, newest_first=True, page=page)
        origins = Origins(actor, found.rows)
        decisions = _decisions(find_family(actor.user_id, entity_id).members)
        withdrawals = Withdrawal.objects.filter(observation_id__in=[each.id for each in found.rows])
        withdrawn = dict(withdrawals.values_list("observation_id", "created_at"))

    since = min(each.created_at for each in found.rows) if found.next_cursor else None
    entries = [each for each in decisions if (not since or each.at >= since) and (not until or each.at < until)]
    for row in found.rows:
        values = [(spelled(name), held) for name, held in (row.fields | row.unknown_fields).items()]
        entries.append(Entry(row.created_at, "", origins.of(row), is_live(row), values))
        if row.id in withdrawn:
            names = ", ".join(map(spelled, row.fields))
            entries.append(Entry(withdrawn[row.id], f"A correction of {names} was withdrawn"))
    return Timeline(sorted(entries, key=lambda each: each.at, reverse=True), found.next_cursor)


def _decisions(members: list[str]) -> list[Entry]:
    events = Event.objects.filter(subject_id__in=members, subject_kind="entity", event_type__in=list(_DECISIONS))
    return [
        Entry(datetime.fromisoformat(cbor2.loads(event.payload)["at"]), text)
        for event in events
        if (text := _DECISIONS[event.event_type][str(event.subject_id) != members[0]])
    ]
