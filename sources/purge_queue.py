"""Removing a purged source's objects from the store, however often that is interrupted.

Objects are deleted only under the source's lock, and only while its row is in this queue. An upload that brings the
source back takes the row out under the same lock, so nothing is deleted after it.
"""

import logging
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.conf import settings
from django.utils import timezone

from ledger.events import EventType, append
from ledger.tracing import current_trace_id
from sources import preview_cache
from sources.models import QueuedPurge, Source
from sources.queries import lock_source
from sources.storage import store
from sources.storage.watchdog import Report, while_progressing
from tenants.scope import Actor, operator_transaction, tenant_transaction

logger = logging.getLogger(__name__)

KEYS_PER_TRANSACTION = 100


def enqueue(source: Source) -> None:
    QueuedPurge.objects.create(
        user_id=source.user_id, source_id=source.id, due_at=timezone.now(), trace_id=current_trace_id()
    )


def cancel(source: Source) -> datetime | None:
    """For a locked source. If a request to delete it went unanswered, returns until when that may still arrive."""
    queued = QueuedPurge.objects.filter(source_id=source.id).first()
    if queued is None:
        return None
    queued.delete()
    return queued.unsure_until


def due_purges(limit: int) -> list[QueuedPurge]:
    """Of all tenants, longest overdue first."""
    with operator_transaction():
        return list(QueuedPurge.objects.filter(due_at__lte=timezone.now()).order_by("due_at")[:limit])


def empty_store(actor: Actor, source_id: UUID) -> bool:
    """Delete the source's original and its artifacts. False if the store failed; the purge is then due again soon.

    A transfer or an abandoned worker that began before the purge may still write something afterwards. So the row
    stays until those have had their time, and goes after a last look.
    """
    with tenant_transaction(actor):
        queued = QueuedPurge.objects.filter(source_id=source_id).first()
    if queued is None or (queued.emptied_at is not None and queued.due_at > timezone.now()):
        return True
    try:
        while not _delete_some(actor, queued):
            pass
    except OSError as error:
        logger.warning("The purge of source %s will be tried again: %s", source_id, error)
        return False
    return True


def _delete_some(actor: Actor, found: QueuedPurge) -> bool:
    """True once there is nothing more to do."""
    row, ours = QueuedPurge.objects.filter(id=found.id), _when_quiet()
    # A commit of its own, so that it also tells of an attempt whose process died.
    with tenant_transaction(actor):
        earlier = row.select_for_update().values_list("unsure_until", flat=True).first()
        row.update(unsure_until=ours, due_at=timezone.now() + timedelta(seconds=settings.SWEEP_INTERVAL))

    with tenant_transaction(actor):
        source = lock_source(found.source_id)
        if source.purged_at is None or not row.exists():
            row.delete()
            return True
        empty = while_progressing(partial(_delete_objects, source))
        row.filter(unsure_until=ours).update(unsure_until=earlier)
        if not empty:
            return False
        now = timezone.now()
        if row.filter(emptied_at=None).update(emptied_at=now):
            append(actor, EventType.SOURCE_PURGED, source.id, content_hash=source.content_hash)
        row.update(due_at=_when_quiet())
        if found.emptied_at is not None:
            row.exclude(unsure_until__gt=now).delete()
    return True


def _delete_objects(source: Source, report: Report) -> bool:
    """By prefix, which also finds what a run stored and never recorded. True if none is left."""
    preview_cache.forget(source)
    keys = store().keys_under(f"artifacts/{source.user_id}/{source.id}", KEYS_PER_TRANSACTION)
    for key in keys or [source.storage_url]:
        report()
        store().delete(key)
    return not keys


def _when_quiet() -> datetime:
    return timezone.now() + timedelta(seconds=settings.HEARTBEAT_TIMEOUT)
