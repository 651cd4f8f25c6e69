"""Appending to the ledger."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from enum import StrEnum
from uuid import UUID

import cbor2
from blake3 import blake3
from django.utils import timezone

from ledger.chain import GENESIS, envelope_digest
from ledger.models import Event
from ledger.tracing import working_span
from tenants.scope import Actor, before_commit
from tenants.statements import execute_each


class EventType(StrEnum):
    """`version.subject kind.what happened`. A payload may gain keys; any other change needs a new version."""

    TENANT_CREATED = "v1.tenant.created"
    TENANT_LIMITS_SET = "v1.tenant.limits_set"
    TENANT_SUSPENDED = "v1.tenant.suspended"
    TENANT_REINSTATED = "v1.tenant.reinstated"
    TENANT_STAFF_SET = "v1.tenant.staff_set"
    TENANT_PASSWORD_SET = "v1.tenant.password_set"
    TENANT_USAGE_CORRECTED = "v1.tenant.usage_corrected"
    TENANT_SETTINGS_SET = "v1.tenant.settings_set"
    TENANT_ENTITIES_EXPORTED = "v1.tenant.entities_exported"
    TENANT_EXPORTED = "v1.tenant.exported"
    TENANT_IMPORTED = "v1.tenant.imported"
    TENANT_DAMAGE_FOUND = "v1.tenant.damage_found"
    TENANT_DAMAGE_CLEARED = "v1.tenant.damage_cleared"
    TENANT_REBUILT = "v1.tenant.rebuilt"
    TOKEN_CREATED = "v1.token.created"
    TOKEN_REVOKED = "v1.token.revoked"
    SESSION_OPENED = "v1.session.opened"
    SESSION_ENDED = "v1.session.ended"
    LINK_ISSUED = "v1.link.issued"
    LINK_USED = "v1.link.used"
    UPLOAD_OPENED = "v1.upload.opened"
    UPLOAD_CLOSED = "v1.upload.closed"
    SOURCE_CREATED = "v1.source.created"
    SOURCE_STORAGE_CHANGED = "v1.source.storage_changed"
    SOURCE_STORAGE_RETRIED = "v1.source.storage_retried"
    SOURCE_ARCHIVED = "v1.source.archived"
    SOURCE_RESTORED = "v1.source.restored"
    SOURCE_RUN_PROMOTED = "v1.source.run_promoted"
    SOURCE_DOWNLOADED = "v1.source.downloaded"
    SOURCE_PURGE_STARTED = "v1.source.purge_started"
    SOURCE_PURGED = "v1.source.purged"
    SOURCE_REVIVED = "v1.source.revived"
    SOURCE_VERIFIED = "v1.source.verified"
    SOURCE_REPAIRED = "v1.source.repaired"
    RUN_CREATED = "v1.run.created"
    RUN_STARTED = "v1.run.started"
    RUN_POSTPONED = "v1.run.postponed"
    RUN_ARTIFACT_WRITTEN = "v1.run.artifact_written"
    RUN_COMPLETED = "v1.run.completed"
    RUN_FAILED = "v1.run.failed"
    RUN_RESUMED = "v1.run.resumed"
    RUN_ARCHIVED = "v1.run.archived"
    RUN_RESTORED = "v1.run.restored"
    RUN_SNAPSHOT_REBUILT = "v1.run.snapshot_rebuilt"
    ARTIFACT_DOWNLOADED = "v1.artifact.downloaded"
    JOB_CREATED = "v1.job.created"
    JOB_PAUSED = "v1.job.paused"
    JOB_CONTINUED = "v1.job.continued"
    JOB_ENDED = "v1.job.ended"
    JOB_PROMOTION_ASKED = "v1.job.promotion_asked"
    BATCH_OBSERVED = "v1.batch.observed"
    OBSERVATION_WITHDRAWN = "v1.observation.withdrawn"
    SCHEMA_REGISTERED = "v1.schema.registered"
    ENTITY_CONFIRMED = "v1.entity.confirmed"
    ENTITY_MERGED = "v1.entity.merged"
    ENTITY_UNMERGED = "v1.entity.unmerged"
    ENTITY_DELETED = "v1.entity.deleted"
    ENTITY_RESTORED = "v1.entity.restored"
    METADATA_SCHEMA_REGISTERED = "v1.metadata_schema.registered"
    PACKAGE_CREATED = "v1.package.created"
    PACKAGE_UPDATED = "v1.package.updated"
    PACKAGE_FILE_ADDED = "v1.package.file_added"
    PACKAGE_FILE_REMOVED = "v1.package.file_removed"
    PACKAGE_FINALIZED = "v1.package.finalized"
    PACKAGE_DOWNLOADED = "v1.package.downloaded"
    PACKAGE_RETENTION_EXTENDED = "v1.package.retention_extended"
    PACKAGE_MARKED_ELIGIBLE = "v1.package.marked_eligible"
    PACKAGE_DELETED = "v1.package.deleted"
    HOLD_PLACED = "v1.hold.placed"
    HOLD_RELEASED = "v1.hold.released"
    WEBHOOK_CREATED = "v1.webhook.created"
    WEBHOOK_UPDATED = "v1.webhook.updated"
    WEBHOOK_DELETED = "v1.webhook.deleted"


Value = str | int | float | bool | UUID | datetime | Sequence["Value"] | Mapping[str, "Value"] | None

_APPEND = """
    WITH head AS (
        INSERT INTO ledger_heads AS head (user_id, sequence, hash)
        VALUES (%(user_id)s, 1, sha256(%(genesis)s || int8send(1) || %(envelope)s))
        ON CONFLICT (user_id) DO UPDATE
        SET sequence = head.sequence + 1, hash = sha256(head.hash || int8send(head.sequence + 1) || %(envelope)s)
        RETURNING sequence, hash)
    INSERT INTO events (user_id, sequence, hash, created_at, event_type, subject_kind, subject_id, actor, trace_id,
                        span_id, payload, payload_digest)
    SELECT %(user_id)s, sequence, hash, %(created_at)s, %(event_type)s, %(subject_kind)s, %(subject_id)s, %(actor)s,
           %(trace_id)s, %(span_id)s, %(payload)s, %(payload_digest)s
    FROM head"""


def append(actor: Actor, event_type: EventType, subject_id: UUID, **payload: Value) -> None:
    """Record a change in the transaction that makes it. The payload takes ids, states and digests, never content.

    The row is written just before the commit. All of a tenant's writers queue for the head of the chain, so it is
    locked last, where it is held briefly and cannot be part of a deadlock.
    """
    span = working_span()
    encoded = cbor2.dumps(_plain(payload), canonical=True)
    event = Event(
        user_id=actor.user_id,
        event_type=event_type.value,
        subject_kind=event_type.split(".")[1],
        subject_id=subject_id,
        actor=actor.name,
        trace_id=span.trace_id,
        span_id=span.span_id,
        payload=encoded,
        payload_digest=blake3(encoded).digest(),
    )
    before_commit(_write, event)


def digest_of(content: object) -> str:
    """What a payload holds in place of content: BLAKE3 of the JSON value in canonical CBOR."""
    return f"blake3:{blake3(cbor2.dumps(content, canonical=True)).hexdigest()}"


def _write(*events: Event) -> None:
    rows = []
    for event in events:
        event.created_at = timezone.now()
        rows.append(vars(event) | {"genesis": GENESIS, "envelope": envelope_digest(event)})
    execute_each(_APPEND, rows)


def _plain(value: Value) -> object:
    """Only types that JSON has too, so that a payload can be shown as JSON without loss."""
    match value:
        case str() | UUID():
            return str(value)
        case datetime():
            return value.isoformat()
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
        case Sequence():
            return [_plain(item) for item in value]
    return value
