"""Acknowledged bytes that wait in the spool until the store takes them.

Anyone may try to store them at any time: the key comes from the content, so trying twice does no harm.
Lock the source before its queue row.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from ledger.events import EventType, append
from ledger.tracing import current_trace_id
from sources import files, spool
from sources.models import QueuedUpload, Source, StorageStatus
from sources.queries import lock_source
from tenants.scope import Actor, operator_transaction, release_connection, tenant_transaction

logger = logging.getLogger(__name__)

SLOW_BYTES_PER_SECOND = 16 * 1024 * 1024


def spooled_path(queued: QueuedUpload) -> Path:
    return Path(settings.DATA_DIR, queued.temp_file_path)


def enqueue(
    actor: Actor,
    source: Source,
    bytes_at: Path,
    requested_run: dict[str, Any] | None,
    unsure_until: datetime | None = None,
) -> None:
    """Keep the bytes of a locked source that is not stored. A failed one gets a fresh set of retries."""
    queued = QueuedUpload.objects.filter(source_id=source.id).first()
    if queued is None:
        queued = QueuedUpload(
            user_id=actor.user_id,
            source_id=source.id,
            content_hash=source.content_hash,
            byte_size=source.byte_size,
            trace_id=current_trace_id(),
            unsure_until=unsure_until,
        )
        queued.temp_file_path = str(
            (spool.folder("pending") / f"{actor.user_id}.{queued.id}").relative_to(settings.DATA_DIR)
        )
    files.place(bytes_at, spooled_path(queued))
    queued.requested_run = queued.requested_run or requested_run
    if queued.next_retry_at is None:
        _start_over(actor, source, queued, _after_delay(0))
    queued.save()


@contextmanager
def attempting(actor: Actor, source: Source) -> Iterator[None]:
    """Around a request's own attempt. A large file's first retry is held off, so that no worker sends it as well."""
    seconds = source.byte_size // SLOW_BYTES_PER_SECOND

    def postpone_retry(by: int) -> None:
        if seconds:
            with tenant_transaction(actor):
                untried = QueuedUpload.objects.filter(source_id=source.id, retry_count=0)
                untried.update(next_retry_at=_after_delay(0) + timedelta(seconds=by))
        release_connection()

    postpone_retry(seconds)
    try:
        yield
    except OSError:
        postpone_retry(0)
        raise


def retry_now(*, actor: Actor, source_id: UUID) -> bool:
    """Make a pending or failed source due at once, with a fresh set of retries. False if it is stored already."""
    with tenant_transaction(actor):
        source = lock_source(source_id)
        queued = QueuedUpload.objects.filter(source_id=source_id).first()
        if queued is not None:
            append(actor, EventType.SOURCE_STORAGE_RETRIED, source.id, retry_count=queued.retry_count)
            _start_over(actor, source, queued, timezone.now())
            queued.save()
    return queued is not None


def due_uploads(limit: int) -> list[tuple[UUID, UUID]]:
    """(tenant, source) of the uploads whose time has come, longest overdue first."""
    due = QueuedUpload.objects.filter(next_retry_at__lte=timezone.now()).order_by("next_retry_at")
    with operator_transaction():
        return list(due.values_list("user_id", "source_id")[:limit])


def queued_uploads() -> list[QueuedUpload]:
    """Of all tenants, oldest first."""
    with operator_transaction():
        return list(QueuedUpload.objects.defer("requested_run").order_by("id"))


def claim(actor: Actor, source_id: UUID) -> QueuedUpload | None:
    """Take a due upload, unless another worker did. If this one dies, it is due again after the heartbeat timeout."""
    now = timezone.now()
    with tenant_transaction(actor):
        queued = QueuedUpload.objects.filter(source_id=source_id)
        if queued.filter(next_retry_at__lte=now).update(
            next_retry_at=now + timedelta(seconds=settings.HEARTBEAT_TIMEOUT)
        ):
            return queued.get()
    return None


def record_failure(actor: Actor, source_id: UUID, error: OSError) -> None:
    """Count a retry, and schedule the next. After the last, the source is failed and its bytes stay in the spool."""
    with tenant_transaction(actor):
        source = lock_source(source_id)
        queued = QueuedUpload.objects.filter(source_id=source_id).first()
        if queued is None:
            return
        queued.retry_count += 1
        queued.error_message = str(error)[:1000]
        queued.next_retry_at = _after_delay(queued.retry_count) if queued.retry_count < queued.max_retries else None
        queued.save()
        if queued.next_retry_at is None:
            _set_status(actor, source, StorageStatus.FAILED)
    level = logging.WARNING if queued.next_retry_at else logging.ERROR
    logger.log(
        level, "Retry %d of %d for source %s failed: %s", queued.retry_count, queued.max_retries, source_id, error
    )


def mark_stored(actor: Actor, source: Source) -> dict[str, Any] | None:
    """The store has a locked source's bytes. Returns the run that was asked for, to the first who says so."""
    queued = QueuedUpload.objects.filter(source_id=source.id).first()
    if queued is None:
        return None
    _set_status(actor, source, StorageStatus.UPLOADED)
    requested_run: dict[str, Any] | None = queued.requested_run
    if queued.unsure_until is not None and queued.unsure_until > timezone.now():
        # The store may yet lose them, so they are kept, and stored once more when that can no longer happen.
        queued.requested_run, queued.next_retry_at = None, queued.unsure_until
        queued.save()
    else:
        drop(queued)
    return requested_run


def drop(queued: QueuedUpload) -> None:
    """Its file leaves the spool with the commit."""
    transaction.on_commit(partial(files.discard, spooled_path(queued)))
    queued.delete()


def _start_over(actor: Actor, source: Source, queued: QueuedUpload, first_retry_at: datetime) -> None:
    queued.retry_count = 0
    queued.max_retries = len(settings.UPLOAD_RETRY_DELAYS)
    queued.next_retry_at = first_retry_at
    _set_status(actor, source, StorageStatus.PENDING)


def _after_delay(retries_done: int) -> datetime:
    delays = settings.UPLOAD_RETRY_DELAYS
    return timezone.now() + timedelta(seconds=delays[min(retries_done, len(delays) - 1)])


def _set_status(actor: Actor, source: Source, status: StorageStatus) -> None:
    if source.storage_status != status:
        source.storage_status = status
        source.save(update_fields=["storage_status"])
        append(actor, EventType.SOURCE_STORAGE_CHANGED, source.id, storage_status=status)
