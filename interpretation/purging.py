"""Destroying a source's bytes: first the decision, in one commit, and then the store."""

import time
from dataclasses import dataclass
from uuid import UUID

from django.conf import settings
from django.db.models import Exists, OuterRef
from django.utils import timezone

from interpretation.models import ACTIVE, Run
from ledger.events import EventType, append
from ledger.tracing import traced
from observations.finding.indexing import index_text
from observations.source_facts import archive_source
from quotas.freeing import free_source
from sources import purge_queue, upload_queue
from sources.models import QueuedUpload, Source, StorageStatus
from sources.models.packages import LIVE
from sources.packages.queries import get_package
from sources.queries import lock_source
from sources.retention.coverage import is_kept, require_purgeable, retention_active, sources_of
from sources.retention.locks import freeze_retention
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction

PURGES_PER_SWEEP = 1_000
# What a source's own state can refuse a purge with.
_REFUSALS = (Code.RETENTION_ACTIVE, Code.INTERPRETATION_IN_PROGRESS, Code.STORAGE_PENDING)


@dataclass(frozen=True)
class Purged:
    """Without `bytes_removed` the store failed, and the sweep goes on. The source is purged regardless."""

    source: Source
    bytes_removed: bool


@dataclass(frozen=True)
class PackagePurged:
    """Counts of sources. `kept` are in another package that is live; `remaining` are left for another call."""

    purged: int
    kept: int
    remaining: int


def purge_source(*, actor: Actor, source_id: UUID) -> Purged:
    """Archive it, remove its bytes, artifacts and searchable text, and free its quota. Its observations stay.

    Purging it again changes nothing. Call it outside any transaction, so that the decision commits first.
    """
    source = _decide(actor, source_id)
    return Purged(source, purge_queue.empty_store(actor, source_id))


def purge_package(*, actor: Actor, package_id: UUID) -> PackagePurged:
    """Purge a batch of the sources of an expired package, each in a commit of its own. The sweep empties the store."""
    require_write(actor)
    unpurged = sources_of(package_id).filter(purged_at=None)
    free = unpurged.filter(~is_kept())
    being_read = Exists(Run.objects.filter(source_id=OuterRef("id"), status__in=ACTIVE))
    with tenant_transaction(actor):
        package = get_package(actor=actor, package_id=package_id)
        if package.status in LIVE:
            raise retention_active(package, "cannot be purged")
        if package.eligible_at is None:
            raise NeotomaError(Code.INVALID_REQUEST, "The package never expired. Archive and purge each source.")
        ready = free.filter(~being_read).exclude(storage_status=StorageStatus.PENDING)
        source_ids = list(ready.order_by("id").values_list("id", flat=True)[: settings.MAX_BATCH_FILES])
    purged = 0
    for source_id in source_ids:
        try:
            _decide(actor, source_id)
            purged += 1
        except NeotomaError as error:
            if error.code not in _REFUSALS:
                raise
    with tenant_transaction(actor):
        return PackagePurged(purged, unpurged.filter(is_kept()).count(), free.count())


def finish_purges() -> None:
    """A sweep. It leaves the rest to the next one when the store fails, or when the other sweeps would have to wait."""
    deadline = time.monotonic() + settings.SWEEP_INTERVAL / 2
    for queued in purge_queue.due_purges(PURGES_PER_SWEEP):
        with traced(queued.trace_id):
            actor = Actor(queued.user_id, "system")
            emptied = purge_queue.empty_store(actor, queued.source_id)
        if not emptied or time.monotonic() > deadline:
            return


def _decide(actor: Actor, source_id: UUID) -> Source:
    require_write(actor)
    with tenant_transaction(actor):
        source = lock_source(source_id)
        if source.purged_at is not None:
            return source
        freeze_retention(actor)
        require_purgeable(source)
        _require_at_rest(source)

        source = archive_source(actor=actor, source_id=source_id)
        source.purged_at = timezone.now()
        source.save(update_fields=["purged_at"])
        index_text(actor.user_id, source.id, None, ())
        for queued in QueuedUpload.objects.filter(source_id=source.id):
            upload_queue.drop(queued)
        purge_queue.enqueue(source)
        free_source(actor, source.byte_size)
        append(actor, EventType.SOURCE_PURGE_STARTED, source.id, purged_at=source.purged_at, byte_size=source.byte_size)
    return source


def _require_at_rest(source: Source) -> None:
    """A run or a transfer that is under way would write again what the purge removes."""
    if run := Run.objects.filter(source_id=source.id, status__in=ACTIVE).only("id").first():
        raise NeotomaError(
            Code.INTERPRETATION_IN_PROGRESS, f"Purge the source once run {run.id} has ended.", run_id=str(run.id)
        )
    if source.storage_status == StorageStatus.PENDING:
        raise NeotomaError(
            Code.STORAGE_PENDING, "The file is on its way to the store. Purge it once it is stored, or has failed."
        )
