"""Comparing packages, retention and purges with the ledger, and putting back what it can tell."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import IntegrityError
from django.db.models import Q, QuerySet

from ledger.events import EventType, digest_of
from ledger.models import Event
from sources.models import Extension, Hold, MetadataSchema, Package, PackageFile, Source
from sources.retention.history import Expected, payload_of, replay_package
from sources.retention.locks import freeze_retention
from tenants.scope import Actor, require_write, savepoint, snapshot_transaction, tenant_transaction

# Without the row, a source could be purged too soon. So these come back even though their reasons cannot.
_RESTORABLE = (Hold, Extension)


@dataclass(frozen=True)
class Difference:
    """`fault` is `missing`, `unrecorded` for a row that no event tells of, or the columns that differ."""

    table: str
    row_id: UUID
    fault: str
    repaired: bool
    repairable: bool = False


def replay_retention(*, actor: Actor, repair: bool = False) -> list[Difference]:
    """The tenant's rows that are not what its events say. Walk the chain first: this believes the events.

    `repair` puts back states, times and counts, and removes the files, holds and extensions that no event tells of.
    Names, paths, metadata and reasons are only checked, against their digests. Memory holds one package at a time.
    """
    if repair:
        require_write(actor)
    with (tenant_transaction if repair else snapshot_transaction)(actor):
        if repair:
            freeze_retention(actor)
        schemas = _compare(actor, MetadataSchema.objects.all(), _schemas(), repair)
        return [*schemas, *_packages(actor, repair), *_purges(actor, repair)]


def _events(*event_types: EventType) -> Iterator[Event]:
    return Event.objects.filter(event_type__in=event_types).order_by("sequence").iterator(chunk_size=500)


def _schemas() -> dict[UUID, Expected]:
    registered = ((event.subject_id, payload_of(event)) for event in _events(EventType.METADATA_SCHEMA_REGISTERED))
    return {
        key: Expected({}, {"slug": said["slug_digest"], "json_schema": said["schema_digest"]})
        for key, said in registered
    }


def _packages(actor: Actor, repair: bool) -> Iterator[Difference]:
    hold_ids = defaultdict(list)
    for event in _events(EventType.HOLD_PLACED):
        hold_ids[payload_of(event)["package_id"]].append(event.subject_id)
    recorded = [event.subject_id for event in _events(EventType.PACKAGE_CREATED)]
    present = set(Package.objects.values_list("id", flat=True))
    for package_id in sorted(present.difference(recorded)):
        yield Difference(Package._meta.db_table, package_id, "unrecorded", False)
    for package_id in recorded:
        events = Event.objects.filter(subject_id__in=[package_id, *hold_ids[package_id]]).order_by("sequence")
        history = replay_package(package_id, events.iterator(chunk_size=50))
        yield from _compare(actor, Package.objects.filter(id=package_id), {package_id: history.package}, repair)
        if package_id in present:
            for model, expected in (
                (PackageFile, history.files),
                (Hold, history.holds),
                (Extension, history.extensions),
            ):
                yield from _compare(actor, model.objects.filter(package_id=package_id), expected, repair)


def _purges(actor: Actor, repair: bool) -> Iterator[Difference]:
    marked = Source.objects.filter(Q(purged_at__isnull=False) | Q(revived_at__isnull=False))
    never = {"purged_at": None, "revived_at": None}
    expected = {source_id: Expected(never) for source_id in marked.values_list("id", flat=True)}
    for event in _events(EventType.SOURCE_PURGE_STARTED, EventType.SOURCE_REVIVED):
        said, earlier = payload_of(event), expected.get(event.subject_id, Expected(never)).values
        revived_at = said.get("revived_at", earlier["revived_at"])
        expected[event.subject_id] = Expected({"purged_at": said.get("purged_at"), "revived_at": revived_at})
    source_ids = list(expected)
    for start in range(0, len(source_ids), 1_000):
        batch = {source_id: expected[source_id] for source_id in source_ids[start : start + 1_000]}
        yield from _compare(actor, Source.objects.filter(id__in=batch).only(*never), batch, repair)


def _compare(
    actor: Actor, rows: QuerySet[Any], expected: Mapping[UUID, Expected], repair: bool
) -> Iterator[Difference]:
    table, missing = rows.model._meta.db_table, dict(expected)
    for row in rows.iterator(chunk_size=1_000):
        wanted, this = missing.pop(row.id, None), rows.filter(id=row.id)
        if wanted is None:
            removable = rows.model is not MetadataSchema
            yield Difference(table, row.id, "unrecorded", repair and removable and this.delete()[0] > 0, removable)
            continue
        if wrong := {column: value for column, value in wanted.values.items() if getattr(row, column) != value}:
            yield Difference(table, row.id, ", ".join(sorted(wrong)), repair and _update(this, wrong), True)
        if altered := [
            column for column, digest in wanted.digests.items() if digest_of(getattr(row, column)) != digest
        ]:
            yield Difference(table, row.id, ", ".join(sorted(altered)), False)
    for row_id, wanted in missing.items():
        if restored := repair and rows.model in _RESTORABLE:
            rows.model(id=row_id, user_id=actor.user_id, **wanted.values).save()
        yield Difference(table, row_id, "missing", restored, rows.model in _RESTORABLE)


def _update(row: QuerySet[Any], values: Mapping[str, Any]) -> bool:
    """False if a row that it would have to refer to is gone."""
    try:
        with savepoint():
            row.update(**values)
    except IntegrityError:
        return False
    return True
