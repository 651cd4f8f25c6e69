"""The change feed and webhooks."""

from base64 import b64encode
from typing import cast

import cbor2

from ledger.feed import Feed, Link
from neotoma import shapes
from neotoma.models import Delivery, Webhook
from neotoma.presenters.common import iso_time


def event(link: Link) -> shapes.Event:
    row = link.event
    return {
        "sequence": row.sequence,
        "event_type": row.event_type,
        "subject_kind": row.subject_kind,
        "subject_id": str(row.subject_id),
        "user_id": str(row.user_id),
        "actor": row.actor,
        "trace_id": row.trace_id,
        "span_id": row.span_id,
        "created_at": iso_time(row.created_at),
        "payload": cbor2.loads(row.payload),
        "payload_cbor": b64encode(row.payload).decode(),
        "payload_digest": row.payload_digest.hex(),
        "previous_hash": link.previous_hash.hex(),
        "hash": row.hash.hex(),
    }


def event_feed(feed: Feed, next_url: str) -> shapes.EventFeed:
    return {
        "results": [event(link) for link in feed.links],
        "next": next_url if feed.has_more else None,
        "next_since": feed.next_since,
        "head": {"sequence": feed.head_sequence, "hash": feed.head_hash.hex()},
    }


def webhook(row: Webhook) -> shapes.Webhook:
    return {
        "webhook_id": str(row.id),
        "url": row.url,
        "description": row.description,
        "event_types": row.event_types,
        "enabled": row.enabled,
        "disabled_reason": cast(shapes.DisabledReason | None, row.disabled_reason),
        "position": row.position,
        "failures": row.failures,
        "next_attempt_at": iso_time(row.due_at) if row.enabled and row.failures else None,
        "created_at": iso_time(row.created_at),
    }


def webhook_with_secret(row: Webhook) -> shapes.WebhookWithSecret:
    return {**webhook(row), "secret": row.secret}


def webhook_delivery(row: Delivery) -> shapes.WebhookDelivery:
    return {
        "sequence": row.sequence,
        "event_type": row.event_type,
        "attempt": row.attempt,
        "succeeded": row.error is None,
        "status_code": row.status_code,
        "error": row.error,
        "duration_ms": row.duration_ms,
        "created_at": iso_time(row.created_at),
    }
