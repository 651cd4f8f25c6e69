"""Damage that was found, kept until it is seen to be gone."""

import logging
from collections.abc import Iterable, Mapping
from itertools import islice

from django.db.models import Count, QuerySet

from ledger.events import EventType, append
from ledger.models import Damage
from tenants.scope import Actor, operator_transaction

logger = logging.getLogger(__name__)

NAMED_PER_EVENT = 100
# The check whose findings an upload can clear.
FILES_CHECK = "files"


def note_damage(actor: Actor, looked_at: QuerySet[Damage], found: Iterable[Damage], *, announce: bool = True) -> None:
    """Within a transaction: `found` replaces what was known of the objects looked at. Only changes are announced."""
    known = {row.pk: row for row in looked_at}
    now: dict[object, Damage] = {}
    for row in found:
        if (first := now.setdefault(row.pk, row)) is not row:
            first.fault = f"{first.fault}; {row.fault}"[:1000]
    new = [row for key, row in now.items() if key not in known]
    gone = [row for key, row in known.items() if key not in now]
    for row in gone:
        Damage.objects.filter(pk=row.pk).delete()
    for key in known.keys() & now.keys():
        if known[key].fault != now[key].fault:
            Damage.objects.filter(pk=key).update(fault=now[key].fault)
    Damage.objects.bulk_create(new, ignore_conflicts=True, batch_size=500)
    if announce:
        for row in new:
            logger.error("Damage in tenant %s: %s", actor.user_id, row)
        _announce(actor, EventType.TENANT_DAMAGE_FOUND, new)
        _announce(actor, EventType.TENANT_DAMAGE_CLEARED, gone)


def damage_by_kind() -> Mapping[str, int]:
    """Of all tenants."""
    with operator_transaction():
        return dict(Damage.objects.values_list("kind").annotate(Count("kind")).order_by("kind"))


def _announce(actor: Actor, event_type: EventType, rows: Iterable[Damage]) -> None:
    named = ({"kind": row.kind, "id": row.name} for row in rows)
    while objects := list(islice(named, NAMED_PER_EVENT)):
        append(actor, event_type, actor.user_id, objects=objects)
