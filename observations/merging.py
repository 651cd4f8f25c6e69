"""Joining two entities that are one thing, and parting them again. No observation is rewritten."""

from uuid import UUID

from ledger.events import EventType, append
from observations import snapshots
from observations.entities import deleted, find_entity, find_family, lock_family, merged_away, survivor_of
from observations.models import Entity, Observation
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction


def merge_entities(*, actor: Actor, entity_id: UUID, into: UUID) -> Entity:
    """Returns the survivor, which now follows from the observations of both. Merging twice changes nothing."""
    require_write(actor)
    with tenant_transaction(actor):
        family, now = lock_family(actor, entity_id)
        target = find_family(actor.user_id, into)
        if target.entity_type != family.entity_type:
            raise _bad_target(f"is of the type {target.entity_type}, and this entity of the type {family.entity_type}")
        if entity_id == into or target.id == str(entity_id):
            raise _bad_target("is this entity itself, or was merged into it")
        for each in (family, target):
            if each.deleted:
                raise deleted(each.id)
        if family.id != target.id:
            if family.id != str(entity_id):
                raise merged_away(family.id, "Merge that one instead, or unmerge this one first.")
            Entity.objects.filter(id=entity_id).update(merged_into=target.id)
            snapshots.recompute(actor.user_id, [family.id], now)
            append(actor, EventType.ENTITY_MERGED, entity_id, into=target.id, at=now)
        return survivor_of(actor.user_id, into)


def unmerge_entity(*, actor: Actor, entity_id: UUID) -> Entity:
    """Undo the merge that took this entity away, and return it. Unmerging twice changes nothing.

    It takes along its own observations, those that its keys and places drew meanwhile, and whatever had been merged
    into it. Corrections made meanwhile stay with the survivor.
    """
    require_write(actor)
    with tenant_transaction(actor):
        family, now = lock_family(actor, entity_id)
        if (into := find_entity(entity_id).merged_into) is not None:
            Entity.objects.filter(id=entity_id).update(merged_into=None)
            snapshots.recompute(actor.user_id, [str(entity_id), family.id], now)
            append(actor, EventType.ENTITY_UNMERGED, entity_id, into=into, at=now)
        elif len(family.members) > 1:
            raise NeotomaError(
                Code.INVALID_REQUEST,
                f"This entity is a survivor. Unmerge one that was merged into it, such as {family.members[1]}.",
            )
        return survivor_of(actor.user_id, entity_id)


def merged_members(*, actor: Actor, entity_id: UUID) -> list[Entity]:
    """Those merged straight into this one. They have no snapshot, so each gets its first observation's fields."""
    with tenant_transaction(actor):
        members = list(Entity.objects.filter(merged_into=entity_id).order_by("id"))
        of_members = Observation.objects.filter(entity_id__among=[each.id for each in members])
        first = dict(of_members.order_by("entity_id", "id").distinct("entity_id").values_list("entity_id", "fields"))
    for each in members:
        each.fields = first.get(each.id, {})
    return members


def _bad_target(reason: str) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, f"`into` {reason}. Name another entity of the same type.", field="into")
