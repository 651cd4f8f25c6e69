"""The facts that go with a package's files: what each file says, where it says it, and what is held true now."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any
from uuid import UUID

from observations.evidence import with_ids
from observations.families import families_of
from observations.models import Entity, Observation
from sources import overflow
from sources.packages.queries import Member, member_batches
from tenants.scope import Actor, release_connection, tenant_transaction

ROWS_PER_QUERY = 500
# Most files yield one or two facts, so the first few of many files are fetched together.
FIRST_FEW = 3


def package_facts(actor: Actor, package_id: UUID) -> Iterator[dict[str, Any]]:
    """One for each file and each observation of its current run, or of a structured write that names it."""
    for members in member_batches(actor, package_id):
        paths = defaultdict(list)
        for file, source in members:
            paths[source.id].append(file.relative_path)
        for found in _observations(actor, members):
            with tenant_transaction(actor):
                entities = _survivors(actor, {each.entity_id for each in found})
            release_connection()
            for observation in found:
                assert observation.source_id is not None
                described = _describe(observation, entities[observation.entity_id])
                yield from ({"relative_path": path, **described} for path in paths[observation.source_id])


def _observations(actor: Actor, members: Sequence[Member]) -> Iterator[list[Observation]]:
    run_ids = {source.current_run_id for _, source in members if source.current_run_id}
    with tenant_transaction(actor):
        firsts = Observation.objects.filter(batch_id__in=run_ids, position__lte=FIRST_FEW)
        found = list(firsts.order_by("batch_id", "position"))
    long_runs = {each.batch_id for each in found if each.position == FIRST_FEW}
    yield [each for each in found if each.batch_id not in long_runs]
    for run_id in sorted(long_runs):
        yield from _paged(actor, "position", batch_id=run_id)
    yield from _paged(actor, "id", run_id=None, source_id__in={source.id for _, source in members})


def _paged(actor: Actor, column: str, **conditions: object) -> Iterator[list[Observation]]:
    while True:
        with tenant_transaction(actor):
            found = list(Observation.objects.filter(**conditions).order_by(column)[:ROWS_PER_QUERY])
        yield found
        if len(found) < ROWS_PER_QUERY:
            return
        conditions[f"{column}__gt"] = getattr(found[-1], column)


def _survivors(actor: Actor, entity_ids: set[UUID]) -> dict[UUID, Entity]:
    """Each entity, or the one that it was merged into."""
    families = families_of(actor.user_id, map(str, entity_ids))
    # An entity that is unmerged just now has no family, and stands for itself.
    shown = {key: UUID(family.id) if (family := families.get(str(key))) else key for key in entity_ids}
    found = {entity.id: entity for entity in Entity.objects.filter(id__in=shown.values()).defer("provenance")}
    return {key: found[survivor_id] for key, survivor_id in shown.items()}


def _describe(observation: Observation, entity: Entity) -> dict[str, Any]:
    # Not put back on the rows, which would keep a whole batch of large values in memory.
    said = vars(observation) | overflow.load(observation.overflow, observation.id)
    held = vars(entity) | overflow.load(entity.overflow, entity.id)
    text_hash = observation.text_hash
    return {
        "source_id": observation.source_id,
        "entity_id": entity.id,
        "entity_type": entity.entity_type,
        "fields": held["fields"] if entity.live else None,
        "needs_review": entity.needs_review,
        "observation": {
            "observation_id": observation.id,
            "run_id": observation.run_id,
            "fields": said["fields"],
            "unknown_fields": said["unknown_fields"],
            "evidence": {name: with_ids(place, text_hash) for name, place in said["evidence"].items() if text_hash},
            "warnings": said["warnings"],
        },
    }
