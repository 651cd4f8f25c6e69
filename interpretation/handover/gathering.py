"""Filling a package with the sources of the entities that a filter finds, or with an upload."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from uuid import UUID

from interpretation.ingest import Ingested, IngestOptions, ingest_received
from observations.bulk import batched
from observations.families import families_of
from observations.finding.listing import list_entities
from observations.liveness import LIVE, condition
from observations.models import Observation
from sources.models import Source
from sources.packages.changing import require_open
from sources.packages.filling import Entry, Filled, add_file, add_files, require_room, require_within_limit
from sources.packages.queries import Member, get_package
from sources.receiving import Received
from tenants.paging import MAX_LIMIT, PageRequest, every_row
from tenants.scope import Actor, require_write, tenant_transaction


@dataclass(frozen=True)
class Gathered:
    """`without_source` counts the entities that the package cannot show, because no stored file speaks of them."""

    filled: Filled
    matched: int
    without_source: int


@dataclass(frozen=True)
class Foreseen:
    """With `more`, the filter finds more entities than were counted."""

    entities: int
    sources: int
    more: bool


def foresee_matching(*, actor: Actor, entity_type: str | None, fields: Mapping[str, str]) -> Foreseen:
    """What `add_matching` would find. It looks at one page of entities, so that it is quick however many match."""
    found = list_entities(actor=actor, entity_type=entity_type, fields=fields, page=PageRequest(limit=MAX_LIMIT))
    with tenant_transaction(actor):
        spoken_of = _sources_of(actor, [entity.id for entity in found.rows])
    return Foreseen(len(found.rows), len({source_id for _, source_id in spoken_of}), found.next_cursor is not None)


def add_matching(
    *,
    actor: Actor,
    package_id: UUID,
    entity_type: str | None = None,
    needs_review: bool | None = None,
    fields: Mapping[str, str] | None = None,
    folder: str | None = None,
) -> Gathered:
    """Add every source that now speaks of an entity which `list_entities` finds with these filters. All, or none."""
    require_write(actor)
    require_open(get_package(actor=actor, package_id=package_id))
    listing = partial(list_entities, actor=actor, entity_type=entity_type, needs_review=needs_review, fields=fields)
    source_ids: set[UUID] = set()
    matched = with_source = 0
    for entity_ids in batched(entity.id for entity in every_row(listing)):
        with tenant_transaction(actor):
            spoken_of = _sources_of(actor, entity_ids)
        matched += len(entity_ids)
        with_source += len({entity_id for entity_id, _ in spoken_of})
        source_ids.update(source_id for _, source_id in spoken_of)
        require_within_limit(len(source_ids))
    filled = add_files(actor=actor, package_id=package_id, entries=map(Entry, sorted(source_ids)), folder=folder)
    return Gathered(filled, matched, matched - with_source)


def add_upload(
    *, actor: Actor, package_id: UUID, received: Received, options: IngestOptions, relative_path: str | None = None
) -> tuple[Member, bool, Ingested]:
    """Ingest a file as any other, and add its source. The flag says whether the package's file is new."""
    require_room(actor=actor, package_id=package_id, relative_path=relative_path, content_hash=received.content_hash)
    ingested = ingest_received(actor, received, options)
    member, created = add_file(actor=actor, package_id=package_id, entry=Entry(ingested.source.id, relative_path))
    return member, created, ingested


def _sources_of(actor: Actor, entity_ids: list[UUID]) -> set[tuple[str, UUID]]:
    """(entity, source). What was said of an entity that is merged into one of these counts for it."""
    families = families_of(actor.user_id, map(str, entity_ids))
    said = Observation.objects.filter(condition(LIVE), entity_id__in=families, source_id__isnull=False)
    pairs = set(said.values_list("entity_id", "source_id"))
    kept = set(Source.objects.filter(id__in={pair[1] for pair in pairs}, purged_at=None).values_list("id", flat=True))
    return {(families[str(entity_id)].id, source_id) for entity_id, source_id in pairs if source_id in kept}
