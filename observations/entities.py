"""Reading entities. The id of one that was merged away leads to the survivor."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from observations.families import Family, families_of
from observations.locks import lock_types
from observations.models import Entity
from observations.past import entity_as_of
from sources import overflow
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import Actor, tenant_transaction


def find_entity(entity_id: UUID) -> Entity:
    """Within a transaction: this very row, even if it is merged away, deleted or without live facts."""
    entity = Entity.objects.filter(id=entity_id).first()
    if entity is None:
        raise not_found("entity")
    return entity


def find_family(user_id: UUID, entity_id: UUID) -> Family:
    """Within a transaction."""
    family = families_of(user_id, [str(entity_id)]).get(str(entity_id))
    if family is None:
        # Without the type's lock, an unmerge can fall between the queries. Then it stands on its own.
        family = families_of(user_id, [str(find_entity(entity_id).id)])[str(entity_id)]
    return family


def lock_family(actor: Actor, entity_id: UUID) -> tuple[Family, datetime]:
    """Take the lock of the entity's type. Returns its family as it is then, and what `lock_types` returned."""
    now = lock_types(actor, [find_entity(entity_id).entity_type])
    return find_family(actor.user_id, entity_id), now


def survivor_of(user_id: UUID, entity_id: UUID) -> Entity:
    """Within a transaction: the entity to show for this id, with its whole values, whether or not it is live."""
    family = find_family(user_id, entity_id)
    entity = find_entity(UUID(family.id))
    overflow.restore(entity)
    entity.note_merges(entity_id, family.members)
    return entity


def get_entity(*, actor: Actor, entity_id: UUID, as_of: datetime | None = None) -> Entity:
    """What is believed now, or what was believed at `as_of`, under the merges and the schema of that time."""
    if as_of is not None and as_of.utcoffset() is None:
        raise NeotomaError(Code.INVALID_REQUEST, "`as_of` needs a time zone.", field="as_of")
    with tenant_transaction(actor):
        entity = survivor_of(actor.user_id, entity_id) if as_of is None else entity_as_of(find_entity(entity_id), as_of)
    if entity.live:
        return entity
    if as_of is not None:
        state = "was deleted" if entity.deleted_at else "had no facts"
        raise NeotomaError(Code.NOT_FOUND, f"This entity {state} at that time. Its observations can still be listed.")
    if entity.deleted_at is not None:
        raise deleted(entity.id)
    raise NeotomaError(
        Code.NOT_FOUND,
        "This entity has no facts now: its source was archived, or a later run no longer yields it. "
        "Its observations can still be listed.",
    )


def entities_by_id(*, actor: Actor, entity_ids: Collection[UUID]) -> dict[UUID, Entity]:
    """These very rows, live or not, in one query."""
    with tenant_transaction(actor):
        found = list(Entity.objects.filter(id__among=entity_ids))
    overflow.restore(*found)
    return {each.id: each for each in found}


def live_entities(*, actor: Actor, entity_ids: Collection[UUID]) -> dict[UUID, Entity]:
    """Those of them that have a snapshot, in the order given."""
    found = entities_by_id(actor=actor, entity_ids=entity_ids)
    return {each: found[each] for each in entity_ids if each in found and found[each].live}


def deleted(entity_id: UUID | str) -> NeotomaError:
    return NeotomaError(Code.NOT_FOUND, f"The entity {entity_id} is deleted. Restore it to use it again.")


def merged_away(survivor_id: str, advice: str) -> NeotomaError:
    return NeotomaError(
        Code.INVALID_REQUEST, f"This entity is merged into {survivor_id}. {advice}", merged_into=survivor_id
    )
