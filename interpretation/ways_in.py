"""The other ways to ingest: from a URL, in a batch, by a resumable upload, and attached to a structured write."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any
from uuid import UUID

from django.db import OperationalError

from interpretation.ingest import Ingested, IngestOptions, ingest, ingest_new, ingest_received
from interpretation.models import Lane
from interpretation.runs import run_of
from observations.bulk import batched
from observations.structured import structured_draft
from observations.tenant_schemas import schemas_of
from sources import files, upload_sessions
from sources.details import SourceDetails
from sources.fetching import fetch
from sources.models import SourceType, StorageStatus, UploadSession
from sources.queries import get_source
from sources.receiving import Received, hash_file, receiving
from sources.spool import scratch_folder
from sources.storage import store
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction

logger = logging.getLogger(__name__)

# The tenant's other uploads wait while one is committed.
FILES_A_TRANSACTION = 100


def ingest_url(*, actor: Actor, url: str, options: IngestOptions | None = None) -> Ingested:
    """The name and type default to what the server says. The URL is not kept, since it may hold a secret."""
    options = options or IngestOptions()
    with receiving(actor) as receiver:
        fetched = fetch(receiver, url)
        options = options.with_hints(fetched.file_name, fetched.mime_type)
        options = replace(options, details=replace(options.details, source_type=SourceType.URL))
        return ingest_received(actor, fetched.received, options)


def ingest_batch(
    *, actor: Actor, batch: Sequence[tuple[Received, IngestOptions] | NeotomaError]
) -> list[Ingested | NeotomaError]:
    """One result for each file, in order. A file that is refused, or came as an error, does not affect the others.

    Their runs go into the bulk lane.
    """
    results = {index: file for index, file in enumerate(batch) if isinstance(file, NeotomaError)}
    waiting = {
        index: (file[0], replace(file[1], lane=Lane.BULK))
        for index, file in enumerate(batch)
        if not isinstance(file, NeotomaError)
    }
    taken: dict[int, Ingested | NeotomaError] = {}
    try:
        for index, result in _ingest_each(actor, waiting):
            taken[index] = result
    except (OSError, OperationalError) as error:
        if not any(isinstance(result, Ingested) for result in taken.values()):
            raise
        # Some files are committed, and the caller must learn which those are.
        logger.warning("A batch was cut short: %s", error)
    refusal = NeotomaError(Code.UNAVAILABLE, "The server could not take this file now. Send it again.")
    return [results.get(index) or taken.get(index, refusal) for index in range(len(batch))]


def _ingest_each(
    actor: Actor, waiting: Mapping[int, tuple[Received, IngestOptions]]
) -> Iterator[tuple[int, Ingested | NeotomaError]]:
    """New files share a transaction where the store takes them at once. The rest go one by one."""
    try_store = True
    for indexes in batched(waiting, FILES_A_TRANSACTION):
        group = [waiting[index] for index in indexes]
        together: list[Ingested | None] = [None] * len(group)
        if store().takes_at_once(group[0][0].path):
            with suppress(NeotomaError):
                together = ingest_new(actor, group)
        yield from ((index, ingested) for index, ingested in zip(indexes, together, strict=True) if ingested)
        for index in (index for index, ingested in zip(indexes, together, strict=True) if ingested is None):
            try:
                ingested = ingest_received(actor, *waiting[index], try_store=try_store)
            except NeotomaError as error:
                yield index, error
            else:
                yield index, ingested
                # Waiting for a store that hangs once is bearable; a thousand times is not.
                try_store = ingested.source.storage_status == StorageStatus.UPLOADED and try_store


def open_upload(*, actor: Actor, byte_size: int, options: IngestOptions | None = None) -> UploadSession:
    """Reserves the size against the storage quota until the upload is completed, cancelled or abandoned."""
    return upload_sessions.open_session(actor, byte_size, (options or IngestOptions()).as_given())


def complete_upload(*, actor: Actor, upload_id: UUID) -> Ingested:
    """Ingest the bytes with the options given when it was opened. Completing it again answers as a duplicate."""
    with upload_sessions.exclusive(actor, upload_id) as (session, _):
        if session.source_id is not None:
            with tenant_transaction(actor):
                source = get_source(actor=actor, source_id=session.source_id)
                return Ingested(source, True, run_of(source))
        upload_sessions.require_complete(session)
        options = IngestOptions.given(session.options)
        with scratch_folder() as folder:
            # A second name, because the session's own goes with the commit, before a remote store has the bytes.
            files.place(upload_sessions.session_path(actor, upload_id), folder / "received")
            return ingest_received(actor, hash_file(folder / "received"), options, upload_id=upload_id)


def attach_raw_content(
    *,
    actor: Actor,
    content: Iterable[bytes],
    entity_type: str,
    properties: Mapping[str, Any],
    file_name: str | None = None,
    mime_type: str | None = None,
    source_agent_id: str | None = None,
) -> UUID:
    """Store, unread, the source for a structured write that is about to be made. Nothing is stored for a bad one.

    `content` is streamed, so it may be as large as any source. Give the result to `ingest_structured` as `source_id`.
    """
    require_write(actor)
    details = SourceDetails(
        file_name, mime_type, source_type=SourceType.STRUCTURED, source_agent_id=source_agent_id or None
    )
    with tenant_transaction(actor):
        structured_draft(schemas_of(actor.user_id), entity_type, properties)
    return ingest(actor=actor, content=content, options=IngestOptions(details, interpret=False)).source.id
