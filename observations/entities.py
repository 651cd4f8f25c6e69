"""Reading entities."""

from uuid import UUID

from observations.models import Entity
from sources import overflow
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import Actor, tenant_transaction


def find_entity(entity_id: UUID) -> Entity:
    """Within a transaction. Finds one without live facts too."""
    entity = Entity.objects.filter(id=entity_id).first()
    if entity is None:
        raise not_found("entity")
    return entity


def get_entity(*, actor: Actor, entity_id: UUID) -> Entity:
    with tenant_transaction(actor):
        entity = find_entity(entity_id)
    if not entity.live:
        raise NeotomaError(
            Code.NOT_FOUND,
            "This entity has no facts now: its source was archived, or a later run no longer yields it. "
            "Its observations can still be listed.",
        )
    overflow.restore(entity)
    return entity
