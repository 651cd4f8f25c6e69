"""Saying that an entity is right as it stands."""

from uuid import UUID

from ledger.events import EventType, append
from observations import snapshots
from observations.entities import get_entity, lock_family
from observations.models import Entity
from tenants.scope import Actor, require_write, tenant_transaction

# What fits in one database value. Beyond it, the doubts that were settled longest ago are forgotten.
MAX_CONFIRMED = 3_000


def confirm_entity(*, actor: Actor, entity_id: UUID) -> Entity:
    """Settle the doubts that it has now, which clears `needs_review`. Confirming twice changes nothing.

    They stay settled when a later run has the same doubt about the same value. Any other doubt asks for review again.
    """
    require_write(actor)
    with tenant_transaction(actor):
        family, now = lock_family(actor, entity_id)
        entity = get_entity(actor=actor, entity_id=entity_id)
        if entity.confirmed_at is not None and not entity.needs_review:
            return entity
        doubts = snapshots.compute_snapshots(actor.user_id, [family.id])[family.id].doubts
        settled = [*(entity.confirmed_doubts or ()), *doubts][-MAX_CONFIRMED:]
        Entity.objects.filter(id=entity.id).update(confirmed_at=now, confirmed_doubts=settled)
        snapshots.recompute(actor.user_id, [family.id], now)
        append(actor, EventType.ENTITY_CONFIRMED, entity.id, doubts=settled, at=now)
        return get_entity(actor=actor, entity_id=entity_id)
