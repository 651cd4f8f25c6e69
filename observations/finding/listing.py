"""Listing entities."""

from collections.abc import Mapping
from uuid import UUID

from django.db.models import Q

from observations.models import Entity, Observation
from observations.schemas.registry import get_schema
from sources import overflow
from sources.models import Source
from tenants.errors import Code
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction


def list_entities(
    *,
    actor: Actor,
    entity_type: str | None = None,
    source_id: UUID | None = None,
    needs_review: bool | None = None,
    fields: Mapping[str, str] | None = None,
    order: str | None = None,
    page: PageRequest = FIRST_PAGE,
) -> Page[Entity]:
    """Oldest first, so the rows of a file come in its order. `source_id` keeps those that the source speaks of now.

    `fields` is as in a query, less `field.`: `{"currency": "EUR", "total.gte": "100"}`. `order` is `total` or `-total`.
    """
    if fields or order:
        raise NotImplementedError
    entities = Entity.objects.filter(live=True)
    if entity_type is not None:
        entities = entities.filter(entity_type=get_schema(entity_type, unknown=Code.INVALID_REQUEST).entity_type)
    if needs_review is not None:
        entities = entities.filter(needs_review=needs_review)
    with tenant_transaction(actor):
        if source_id is not None:
            entities = entities.filter(id__in=Observation.objects.filter(_of_source(source_id)).values("entity_id"))
        found = paginate(entities, page, "id")
    overflow.restore(*found.rows)
    return found


def _of_source(source_id: UUID) -> Q:
    written_with_it = Q(source_id=source_id, run_id=None)
    run_id = Source.objects.filter(id=source_id, archived_at=None).values_list("current_run_id", flat=True).first()
    return written_with_it if run_id is None else written_with_it | Q(batch_id=run_id)
