"""Finding sources."""

from uuid import UUID

from sources.models import Source
from tenants.errors import not_found
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction


def get_source(*, actor: Actor, source_id: UUID) -> Source:
    """Archived sources are found too."""
    with tenant_transaction(actor):
        source = Source.objects.filter(id=source_id).first()
    if source is None:
        raise not_found("source")
    return source


def lock_source(source_id: UUID) -> Source:
    """Whoever changes a source's state or its runs takes this lock first. Rows may still be made to refer to it."""
    source = Source.objects.select_for_update(no_key=True).filter(id=source_id).first()
    if source is None:
        raise not_found("source")
    return source


def list_sources(
    *,
    actor: Actor,
    archived: bool = False,
    content_hash: str | None = None,
    parent_source_id: UUID | None = None,
    page: PageRequest = FIRST_PAGE,
) -> Page[Source]:
    """Newest first. `archived` lists the archived sources instead of the others."""
    sources = Source.objects.filter(archived_at__isnull=not archived)
    if content_hash is not None:
        sources = sources.filter(content_hash=content_hash.lower())
    if parent_source_id is not None:
        sources = sources.filter(parent_source_id=parent_source_id)
    with tenant_transaction(actor):
        return paginate(sources, page, "-id")
