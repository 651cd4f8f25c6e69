"""Handing a source's bytes back."""

import logging
from collections.abc import Generator
from contextlib import suppress

from sources import files
from sources.models import QueuedUpload, Source, StorageStatus
from sources.storage import store
from sources.upload_queue import spooled_path
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, release_connection, tenant_transaction

logger = logging.getLogger(__name__)


def read_content(*, actor: Actor, source: Source, start: int = 0, length: int | None = None) -> Generator[bytes]:
    """The bytes, streamed. Those that the store does not have yet come from the spool."""
    queued = None
    if source.storage_status != StorageStatus.UPLOADED:
        with tenant_transaction(actor):
            queued = QueuedUpload.objects.filter(source_id=source.id).first()
    release_connection()
    if queued is not None:
        # The spool file goes once the store has the bytes, which may have happened just now.
        with suppress(FileNotFoundError):
            return files.read_range(spooled_path(queued), start, length)
    try:
        return store().read_range(source.storage_url, start, length)
    except OSError as error:
        logger.error("Source %s cannot be read from %s: %s", source.id, source.storage_url, error)
        raise NeotomaError(Code.UNAVAILABLE, "The file cannot be read from storage now. Try again later.") from error
