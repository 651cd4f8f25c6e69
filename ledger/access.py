"""Recording that something was handed out. It changes nothing, so a token that can only read is recorded too."""

from dataclasses import replace
from uuid import UUID

from ledger.events import EventType, Value, append
from tenants.scope import Actor, tenant_transaction


def record_access(actor: Actor, event_type: EventType, subject_id: UUID, **payload: Value) -> None:
    """Call it outside any transaction, before the first byte is sent."""
    recorder = replace(actor, read_only=False)
    with tenant_transaction(recorder):
        append(recorder, event_type, subject_id, **payload)
