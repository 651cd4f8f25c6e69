"""The change feed and webhooks."""

from typing import Any, Literal

from typing_extensions import TypedDict

DisabledReason = Literal["gone", "retries_spent"]


class Event(TypedDict):
    """One entry of the ledger, with all that its `hash` covers. `payload_cbor` is the payload as stored, in base64."""

    sequence: int
    event_type: str
    subject_kind: str
    subject_id: str
    user_id: str
    actor: str
    trace_id: str
    span_id: str
    created_at: str
    payload: dict[str, Any]
    payload_cbor: str
    payload_digest: str
    previous_hash: str
    hash: str


class LedgerHead(TypedDict):
    sequence: int
    hash: str


class EventFeed(TypedDict):
    """`next` is null once you have caught up. Either way, `next_since` is the `since` to go on with."""

    results: list[Event]
    next: str | None
    next_since: int
    head: LedgerHead


class Webhook(TypedDict):
    """Every event up to `position` is delivered or not wanted. `failures` counts the failed attempts at the next."""

    webhook_id: str
    url: str
    description: str
    event_types: list[str]
    enabled: bool
    disabled_reason: DisabledReason | None
    position: int
    failures: int
    next_attempt_at: str | None
    created_at: str


class WebhookWithSecret(Webhook):
    """Keep `secret`: it is not shown again."""

    secret: str


class WebhookDelivery(TypedDict):
    """One attempt at one event. `status_code` is null if no answer came."""

    sequence: int
    event_type: str
    attempt: int
    succeeded: bool
    status_code: int | None
    error: str | None
    duration_ms: int
    created_at: str
