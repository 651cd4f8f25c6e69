"""Ingesting: store a file once, and have it read."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from uuid import UUID

from django.db import DatabaseError

from interpretation.config import check_config
from interpretation.models import Lane, Run
from interpretation.requests import checked_request
from interpretation.reviving import arrived_before_purge, revive, run_since_arrival
from interpretation.starting import start_run, why_not_ready
from ledger.tracing import resumed
from observations.source_facts import restore_source
from sources import upload_queue
from sources.content import mend
from sources.details import SourceDetails, usable_mime_type
from sources.models import Source, SourceType, StorageStatus
from sources.queries import lock_source
from sources.receiving import Received, receiving
from sources.storage import store
from sources.storage.watchdog import while_progressing
from sources.storing import add_sources
from sources.upload_sessions import close_session
from tenants.errors import NeotomaError
from tenants.group_commit import GroupCommit
from tenants.scope import Actor, require_write, savepoint, tenant_transaction
from tenants.storable import clean_text

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class IngestOptions:
    """Checked on creation, so that a bad request is refused before its bytes are read."""

    details: SourceDetails = field(default_factory=SourceDetails)
    interpret: bool = True
    interpretation_config: Mapping[str, Any] | None = None
    lane: Lane = Lane.INTERACTIVE

    def __post_init__(self) -> None:
        checked_request(self.interpretation_config)

    @classmethod
    def given(cls, options: Mapping[str, Any]) -> "IngestOptions":
        """From the options as the API names them."""
        details = SourceDetails(
            file_name=options.get("file_name"),
            mime_type=options.get("mime_type"),
            source_metadata=options.get("source_metadata") or {},
            source_agent_id=options.get("source_agent_id") or None,
        )
        return cls(details, options.get("interpret", True), options.get("interpretation_config"))

    def as_given(self) -> dict[str, Any]:
        """The other way round. The API's names are stable, so this is the form to store."""
        named = {
            "file_name": self.details.file_name and clean_text(self.details.file_name),
            "mime_type": usable_mime_type(self.details.mime_type),
            "source_metadata": self.details.source_metadata,
            "source_agent_id": self.details.source_agent_id,
            "interpretation_config": self.interpretation_config and dict(self.interpretation_config),
        }
        return {name: value for name, value in named.items() if value} | {"interpret": self.interpret}

    def with_hints(self, file_name: str | None, mime_type: str | None) -> "IngestOptions":
        """The name and type that came with the bytes, where the caller gave none."""
        given = self.details
        details = replace(given, file_name=given.file_name or file_name, mime_type=given.mime_type or mime_type)
        return replace(self, details=details)

    @property
    def requested_run(self) -> dict[str, Any] | None:
        """In a form that can wait in the upload queue."""
        return {"config": checked_request(self.interpretation_config), "lane": self.lane} if self.interpret else None


@dataclass(frozen=True)
class Ingested:
    """`error` says why no run could start although one was asked for. The file is kept regardless."""

    source: Source
    deduplicated: bool
    run: Run | None = None
    error: NeotomaError | None = None


def ingest(
    *, actor: Actor, content: Iterable[bytes], options: IngestOptions | None = None, byte_size: int | None = None
) -> Ingested:
    """On return the bytes are durable and the source is committed. The run, if any, is left to a worker.

    A duplicate is free, keeps its first name and metadata, and gives back the run that it has rather than a new one.
    Uploading an archived source again restores it. A purged one comes back too: it is charged, and read, anew.
    """
    with receiving(actor) as receiver:
        return ingest_received(actor, receiver.receive(content, byte_size), options or IngestOptions())


def ingest_received(
    actor: Actor, received: Received, options: IngestOptions, *, upload_id: UUID | None = None, try_store: bool = True
) -> Ingested:
    """`upload_id` names the session whose reservation pays for it, which closes in the same commit.

    Without `try_store`, a remote store is left to the upload queue.
    """
    require_write(actor)
    if upload_id is None and options.details.source_type != SourceType.ATTACHMENT:
        ingested = _ingest_upload(actor, received, options)
    else:
        with tenant_transaction(actor):
            (new,) = add_sources(actor, [(received, options.details)], prepaid=upload_id is not None)
            if new:
                ingested = _follow_up(actor, new, received, options, upload_id, is_new=True)
            else:
                ingested = _duplicate(actor, received, options, upload_id)
    source = ingested.source
    if not try_store or source.purged_at is not None:
        return ingested
    if source.storage_status == StorageStatus.UPLOADED:
        if ingested.deduplicated:
            mend(actor, source, received.path)
        return ingested

    # From here the upload is acknowledged whatever happens: if this attempt fails, the queue makes the next.
    try:
        with upload_queue.attempting(actor, source):
            while_progressing(partial(store().put_file, source.storage_url, received.path))
        with tenant_transaction(actor):
            stored = finish_storing(actor, source.id, options.requested_run)
    except (OSError, DatabaseError, NeotomaError) as error:
        logger.warning("Source %s stays in the upload queue: %s", source.id, error)
        return ingested
    return replace(stored, deduplicated=ingested.deduplicated)


def ingest_new(actor: Actor, batch: Sequence[tuple[Received, IngestOptions]]) -> list[Ingested | None]:
    """Those that are new, in one transaction, all or nothing. A duplicate gets None, and is left to the caller."""
    require_write(actor)
    with tenant_transaction(actor):
        for config in {str(each.interpretation_config): each.interpretation_config for _, each in batch}.values():
            check_config(actor, config)
        sources = add_sources(actor, [(received, options.details) for received, options in batch])
        ingested: list[Ingested | None] = []
        for source, (received, options) in zip(sources, batch, strict=True):
            with resumed(received.span):
                ingested.append(_follow_up(actor, source, received, options, None, is_new=True) if source else None)
        return ingested


_uploads = GroupCommit(ingest_new)


def _ingest_upload(actor: Actor, received: Received, options: IngestOptions) -> Ingested:
    # Here each request waits for the disk by itself, and not the whole group for one after another.
    received.flush()
    if new := _uploads.do(actor, (received, options)):
        return new
    with tenant_transaction(actor):
        return _duplicate(actor, received, options, None)


def _duplicate(actor: Actor, received: Received, options: IngestOptions, upload_id: UUID | None) -> Ingested:
    if upload_id is None and (settled := _settled_duplicate(actor, received, options)):
        return settled
    source = Source.objects.select_for_update(no_key=True).get(content_hash=received.content_hash)
    revived = False
    if source.purged_at is not None:
        if arrived_before_purge(source, options.details):
            return Ingested(source, True)
        source, revived = revive(actor, source, received, prepaid=upload_id is not None), True
    # Reading a mailbox again must not bring back an attachment that its owner archived.
    elif source.archived_at is not None and options.details.source_type != SourceType.ATTACHMENT:
        source = restore_source(actor=actor, source_id=source.id)
    return _follow_up(actor, source, received, options, upload_id, is_new=revived)


def _follow_up(
    actor: Actor, source: Source, received: Received, options: IngestOptions, upload_id: UUID | None, *, is_new: bool
) -> Ingested:
    if upload_id is not None:
        close_session(actor, upload_id, source.id)
    if source.storage_status == StorageStatus.UPLOADED:
        may_have_run = not is_new or source.revived_at is not None
        run = run_since_arrival(actor, source) if may_have_run else None
        return _interpret(actor, source, not is_new, run, options.requested_run)
    upload_queue.enqueue(actor, source, received.path, options.requested_run)
    return Ingested(source, not is_new, error=why_not_ready(source) if options.interpret else None)


def finish_storing(actor: Actor, source_id: UUID, requested_run: dict[str, Any] | None = None) -> Ingested:
    """The store has taken a queued source. Start the run that its upload asked for, in the same transaction."""
    source = lock_source(source_id)
    requested_run = upload_queue.mark_stored(actor, source) or requested_run
    return _interpret(actor, source, False, run_since_arrival(actor, source), requested_run)


def _settled_duplicate(actor: Actor, received: Received, options: IngestOptions) -> Ingested | None:
    """A duplicate that needs nothing done is answered without its lock, which a committing run may hold for long."""
    stored = Source.objects.filter(storage_status=StorageStatus.UPLOADED, archived_at=None)
    source = stored.filter(content_hash=received.content_hash).first()
    if source is None:
        return None
    run = run_since_arrival(actor, source)
    return Ingested(source, True, run) if run or not options.interpret else None


def _interpret(
    actor: Actor, source: Source, deduplicated: bool, run: Run | None, requested: dict[str, Any] | None
) -> Ingested:
    if run is not None or requested is None:
        return Ingested(source, deduplicated, run)
    try:
        with savepoint():
            return Ingested(source, deduplicated, start_run(actor, source, requested["config"], requested["lane"]))
    except NeotomaError as error:
        return Ingested(source, deduplicated, error=error)
