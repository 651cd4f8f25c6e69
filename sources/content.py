"""Handing a source's bytes back."""

import logging
from collections.abc import Generator
from contextlib import suppress
from functools import partial
from pathlib import Path

from django.db import DatabaseError

from ledger.damage import FILES_CHECK, note_damage
from ledger.events import EventType, append
from ledger.models import Damage
from sources import artifacts, files
from sources.integrity import compare_stored, unreadable
from sources.models import QueuedUpload, Source, StorageStatus
from sources.storage import store
from sources.storage.watchdog import while_progressing
from sources.upload_queue import spooled_path
from tenants.errors import NeotomaError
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


def mend(actor: Actor, source: Source, bytes_at: Path) -> None:
    """We are handed a stored source's bytes again: use them if the store's own are damaged. Failing is harmless."""
    release_connection()
    try:
        fault = while_progressing(partial(compare_stored, original_of(source), None, None))
    except TimeoutError as error:
        logger.warning("Source %s could not be checked: %s", source.id, error)
        return
    except OSError as error:
        fault = unreadable(error)
    if fault is None:
        return
    try:
        while_progressing(partial(store().put_file, source.storage_url, bytes_at))
        logger.error("Source %s %s. An upload has repaired it", source.id, fault)
        with tenant_transaction(actor):
            append(actor, EventType.SOURCE_REPAIRED, source.id, content_hash=source.content_hash)
            note_damage(actor, Damage.objects.filter(check_name=FILES_CHECK, key=source.id, kind="source"), ())
    except (OSError, DatabaseError, NeotomaError) as error:
        logger.warning("The repair of source %s did not finish: %s", source.id, error)
