"""Deleting and restoring. A deleted entity keeps its identity, so what files say about it later stays hidden too."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from ledger.events import EventType, append
from observations import snapshots
from observations.entities import lock_family, merged_away, survivor_of
from observations.models import Entity
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, require_write, tenant_transaction


def delete_entity(*, actor: Actor, entity_id: UUID) -> None:
    """Nothing is destroyed. Deleting twice changes nothing."""
    require_write(actor)
    with tenant_transaction(actor):
        family, now = lock_family(actor, entity_id)
        if family.deleted:
            return
        if family.id != str(entity_id):
            # Whoever tidies up after a merge does not mean the survivor.
            raise merged_away(family.id, "Delete that one to delete both, or unmerge this one first.")
        Entity.objects.filter(id=entity_id).update(deleted_at=now)
        snapshots.recompute(actor.user_id, [family.id], now)
        append(actor, EventType.ENTITY_DELETED, entity_id, at=now)


def restore_entity(*, actor: Actor, entity_id: UUID) -> Entity:
    """It returns with all that was observed while it was deleted. Restoring twice changes nothing."""
    require_write(actor)
    with tenant_transaction(actor):
        family, now = lock_family(actor, entity_id)
        if family.deleted:
            lift_tombstones(actor, [family.id], now)
        return survivor_of(actor.user_id, entity_id)


def lift_tombstones(actor: Actor, deleted_ids: Collection[str], now: datetime) -> None:
    """The caller holds the locks of their types."""
    Entity.objects.filter(id__among=deleted_ids).update(deleted_at=None)
    snapshots.recompute(actor.user_id, deleted_ids, now)
    for entity_id in deleted_ids:
        append(actor, EventType.ENTITY_RESTORED, UUID(entity_id), at=now)


def list_deleted_entities(*, actor: Actor, page: PageRequest = FIRST_PAGE) -> Page[Entity]:
    """Oldest first, each with the fields that it would have if it were restored."""
    with tenant_transaction(actor):
        found = paginate(Entity.objects.filter(deleted_at__isnull=False), page, "id")
        hidden = snapshots.compute_snapshots(actor.user_id, [str(row.id) for row in found.rows], hide_deleted=False)
    for row in found.rows:
        row.fields = hidden[str(row.id)].fields
    return found
