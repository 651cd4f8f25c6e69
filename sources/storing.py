"""Making received bytes a source."""

import logging
from collections.abc import Mapping, Sequence
from uuid import UUID

import orjson

from ledger.events import EventType, append, digest_of
from ledger.tracing import resumed
from quotas.charging import charge_source
from sources.details import SourceDetails, usable_mime_type
from sources.media_types import detect_mime_type
from sources.models import Source, StorageStatus
from sources.receiving import Received
from sources.storage import store
from tenants.scope import Actor
from tenants.statements import execute_each
from tenants.storable import clean_text

logger = logging.getLogger(__name__)

# Of simultaneous uploads one inserts, and the others wait for its commit. The constraint alone would also wait for
# whoever is updating an old source, as a run does for as long as it writes its facts.
_INSERT = """
    INSERT INTO sources (user_id, id, content_hash, blake3_hash, byte_size, storage_url, storage_status, mime_type,
                         file_name, source_type, source_agent_id, source_metadata, parent_source_id, depth, created_at)
    SELECT %(user_id)s, %(id)s, %(content_hash)s::text, %(blake3_hash)s, %(byte_size)s, %(storage_url)s,
           %(storage_status)s, %(mime_type)s, %(file_name)s, %(source_type)s, %(source_agent_id)s, %(metadata)s::json,
           %(parent_source_id)s::uuid, %(depth)s, %(created_at)s
    WHERE NOT EXISTS (SELECT FROM sources WHERE user_id = %(user_id)s AND content_hash = %(content_hash)s::text)
    ON CONFLICT DO NOTHING RETURNING id"""


def source_key(user_id: UUID, content_hash: str) -> str:
    return f"sources/{user_id}/{content_hash}"


def details_digest(source: Source) -> str:
    return digest_of([source.file_name, source.mime_type, source.source_agent_id, source.source_metadata])


def add_sources(
    actor: Actor, arrivals: Sequence[tuple[Received, SourceDetails]], *, prepaid: bool = False
) -> list[Source | None]:
    """A new source for each, or None where the tenant has those bytes already. The new ones are charged together.

    A store on the same disk takes the bytes here. Otherwise the sources come back pending, and the caller must queue
    them in the same transaction: no transaction stays open while bytes are transferred.
    """
    at_once = store().takes_at_once(arrivals[0][0].path)
    candidates = [_candidate(actor, received, details, at_once) for received, details in arrivals]
    # Every writer inserts in the order of the hashes, so that two batches cannot wait for each other.
    in_order = sorted(candidates, key=lambda each: each.content_hash)
    rows = [vars(each) | {"metadata": orjson.dumps(each.source_metadata).decode()} for each in in_order]
    inserted = {row[0] for returned in execute_each(_INSERT, rows) for row in returned}
    new = {
        source: received for source, (received, _) in zip(candidates, arrivals, strict=True) if source.id in inserted
    }
    if new:
        _keep(actor, new, at_once=at_once, prepaid=prepaid)
    return [source if source in new else None for source in candidates]


def place(sources: Mapping[Source, Received]) -> None:
    """For a store that takes the files at once. If it fails to, the sources are left pending."""
    try:
        for received in sources.values():
            received.flush()
        store().put_files({source.storage_url: received.path for source, received in sources.items()})
    except OSError as error:
        for source in sources:
            logger.warning("The store did not take source %s: %s", source.id, error)
            source.storage_status = StorageStatus.PENDING
            source.save(update_fields=["storage_status"])


def _candidate(actor: Actor, received: Received, details: SourceDetails, at_once: bool) -> Source:
    source = Source(
        user_id=actor.user_id,
        content_hash=received.content_hash,
        blake3_hash=received.blake3_hash,
        byte_size=received.byte_size,
        storage_url=source_key(actor.user_id, received.content_hash),
        storage_status=StorageStatus.UPLOADED if at_once else StorageStatus.PENDING,
        mime_type=detect_mime_type(received.head, details.file_name, usable_mime_type(details.mime_type)),
        file_name=clean_text(details.file_name) if details.file_name else None,
        source_type=details.source_type,
        source_agent_id=details.source_agent_id,
        source_metadata=details.source_metadata,
        parent_source_id=details.parent_source_id,
        depth=details.depth,
    )
    source._state.adding = False
    return source


def _keep(actor: Actor, new: Mapping[Source, Received], *, at_once: bool, prepaid: bool) -> None:
    # All of the tenant's uploads queue for the charge until the commit, so the bytes are flushed before it. They are
    # placed after it, so that a refused file never reaches the store.
    for received in new.values():
        received.flush()
    charge_source(actor, sum(source.byte_size for source in new), prepaid=prepaid, count=len(new))
    if at_once:
        place(new)
    for source, received in new.items():
        with resumed(received.span):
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
