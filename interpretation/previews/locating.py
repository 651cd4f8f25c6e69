"""From an entity to the observation that a run made of it, and back."""

from uuid import UUID

from observations.entities import find_family
from observations.families import families_of
from observations.history import observations
from observations.models import Entity, Observation
from sources import overflow
from sources.models import Source
from tenants.scope import Actor, tenant_transaction

# An entity can be on every row of a table.
MOST_CANDIDATES = 20


def observation_of(*, actor: Actor, run_id: UUID, entity_id: UUID, field: str | None = None) -> Observation | None:
    """The one that decides the field if it is this run's, or else the first that has evidence for it."""
    with tenant_transaction(actor):
        family = find_family(actor.user_id, entity_id)
        deciding = family.provenance.get(field or "", [])[:MOST_CANDIDATES]
        of_run = Observation.objects.filter(batch_id=run_id)
        found = [
            *of_run.filter(id__in=deciding),
            *of_run.filter(entity_id__in=family.members).order_by("id")[:MOST_CANDIDATES],
        ]
    overflow.restore(*found)
    return next((each for each in found if field in each.evidence), found[0] if found else None)


def facts_of(*, actor: Actor, source: Source, start: int, count: int) -> list[tuple[Observation, Entity]]:
    """Some of what the current run found, from a position on, each with the entity that it now belongs to.

    A source that no run has read gives the structured writes that it came with.
    """
    if source.current_run_id:
        wanted = observations().filter(batch_id=source.current_run_id, position__gte=start).order_by("position")[:count]
    else:
        wanted = observations().filter(source_id=source.id, run_id=None).order_by("id")[start : start + count]
    with tenant_transaction(actor):
        found = list(wanted)
        families = families_of(actor.user_id, (str(each.entity_id) for each in found))
        survivors = Entity.objects.filter(id__in={family.id for family in families.values()})
        entities = {str(each.id): each for each in survivors}
    overflow.restore(*found, *entities.values())
    # An unmerge between the queries can leave one without a family, until the next look.
    return [(each, entities[family.id]) for each in found if (family := families.get(str(each.entity_id)))]
