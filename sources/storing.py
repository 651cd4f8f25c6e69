"""Making received bytes a source."""

import logging
from uuid import UUID

from ledger.events import EventType, append, digest_of
from quotas.charging import charge_source
from sources.details import SourceDetails, usable_mime_type
from sources.media_types import HEAD_BYTES, detect_mime_type
from sources.models import Source, StorageStatus
from sources.receiving import Received
from sources.storage import store
from tenants.scope import Actor
from tenants.storable import clean_text

logger = logging.getLogger(__name__)


def source_key(user_id: UUID, content_hash: str) -> str:
    return f"sources/{user_id}/{content_hash}"


def details_digest(source: Source) -> str:
    return digest_of([source.file_name, source.mime_type, source.source_agent_id, source.source_metadata])


def add_source(actor: Actor, received: Received, details: SourceDetails, *, prepaid: bool) -> tuple[Source, bool]:
    """The tenant's source with these bytes, locked, and whether it is new. A new one is charged.

    A store on the same disk takes the bytes here. Otherwise the source comes back pending, and the caller must queue
    it in the same transaction: no transaction stays open while bytes are transferred.
    """
    with received.path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    at_once = store().takes_at_once(received.path)
    candidate = Source(
        user_id=actor.user_id,
        content_hash=received.content_hash,
        blake3_hash=received.blake3_hash,
        byte_size=received.byte_size,
        storage_url=source_key(actor.user_id, received.content_hash),
        storage_status=StorageStatus.UPLOADED if at_once else StorageStatus.PENDING,
        mime_type=detect_mime_type(head, details.file_name, usable_mime_type(details.mime_type)),
        file_name=clean_text(details.file_name) if details.file_name else None,
        source_type=details.source_type,
        source_agent_id=details.source_agent_id,
        source_metadata=details.source_metadata,
        parent_source_id=details.parent_source_id,
        depth=details.depth,
    )
    # Of simultaneous uploads one inserts. The others wait here for its commit, and then find its row.
    Source.objects.bulk_create([candidate], ignore_conflicts=True)
    source = Source.objects.select_for_update(no_key=True).get(content_hash=received.content_hash)
    if source.id != candidate.id:
        return source, False

    charge_source(actor, source.byte_size, prepaid=prepaid)
    if at_once:
        place(source, received)
    append(
        actor,
        EventType.SOURCE_CREATED,
        source.id,
        content_hash=source.content_hash,
        blake3_hash=source.blake3_hash,
        byte_size=source.byte_size,
        storage_status=source.storage_status,
        source_type=source.source_type,
        parent_source_id=source.parent_source_id,
        details_digest=details_digest(source),
    )
    return source, True


def place(source: Source, received: Received) -> None:
    """For a store that takes the file at once. If it fails to, the source is left pending."""
    try:
        store().put_file(source.storage_url, received.path)
    except OSError as error:
        logger.warning("The store did not take source %s: %s", source.id, error)
        source.storage_status = StorageStatus.PENDING
        source.save(update_fields=["storage_status"])
