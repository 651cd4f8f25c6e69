"""A worker's turn at the upload queue: store the bytes, then start the run that was asked for."""

import logging
from uuid import UUID

from interpretation.ingest import finish_storing
from ledger.tracing import traced
from sources import upload_queue
from sources.storage import store
from sources.storing import source_key
from tenants.scope import Actor, tenant_transaction

logger = logging.getLogger(__name__)

STORE_TASK = "interpretation.store_queued_upload"
UPLOADS_QUEUE = "uploads"


def store_queued_upload(user_id: UUID, source_id: UUID) -> None:
    """Does nothing unless the upload is due and no other worker has it."""
    actor = Actor.system(user_id)
    queued = upload_queue.claim(actor, source_id)
    if queued is None:
        return
    with traced(queued.trace_id):
        try:
            store().put_file(source_key(user_id, queued.content_hash), upload_queue.spooled_path(queued))
        except OSError as error:
            upload_queue.record_failure(actor, source_id, error)
            return
        with tenant_transaction(actor):
            ingested = finish_storing(actor, source_id)
        logger.info("Source %s is stored", source_id)
        if ingested.error:
            logger.warning("No run could start for source %s: %s", source_id, ingested.error.code)
