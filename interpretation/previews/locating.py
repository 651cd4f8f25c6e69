"""Which observation of a run speaks of an entity."""

from uuid import UUID

from observations.entities import find_family
from observations.models import Observation
from sources import overflow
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
