"""Handing a source's bytes back."""

import logging
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

from sources import artifacts, files
from sources.models import QueuedUpload, Source, StorageStatus
from sources.storage import store
from sources.storage.watchdog import Report, while_progressing
from sources.upload_queue import spooled_path
from tenants.scope import Actor, release_connection, tenant_transaction

logger = logging.getLogger(__name__)


def read_content(*, actor: Actor, source: Source, start: int = 0, length: int | None = None) -> Generator[bytes]:
    """The bytes, streamed. Those that the store does not have yet come from the spool."""
    source.require_bytes()
    queued = None
    # One that came back after an unfinished purge stays in the spool for a while, although it is stored.
    if source.storage_status != StorageStatus.UPLOADED or source.revived_at is not None:
        with tenant_transaction(actor):
            queued = QueuedUpload.objects.filter(source_id=source.id).first()
    release_connection()
    if queued is not None:
        # The spool file goes once the store has the bytes, which may have happened just now.
        with suppress(FileNotFoundError):
            return files.read_range(spooled_path(queued), start, length)
    return artifacts.stream(original_of(source), "source", source.id, start, length)


def original_of(source: Source) -> artifacts.Pointer:
    return artifacts.Pointer(source.storage_url, source.content_hash, source.byte_size)


def mend(source: Source, bytes_at: Path) -> None:
    """We are handed a stored source's bytes again: use them if the store has lost its own. Failing is harmless."""

    def put_if_missing(report: Report) -> None:
        if not store().exists(source.storage_url):
            logger.error("Source %s was missing from the store, and is stored again", source.id)
            store().put_file(source.storage_url, bytes_at, report)

    try:
        if store().takes_at_once(bytes_at):
            # Cheaper than reading the stored bytes to see whether they are intact.
            store().put_file(source.storage_url, bytes_at)
        else:
            release_connection()
            while_progressing(put_if_missing)
    except OSError as error:
        logger.warning("Source %s could not be checked: %s", source.id, error)
