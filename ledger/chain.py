"""How events are hashed. This is a stored format: changing it would break every existing chain.

    envelope = BLAKE3(CBOR [user id, time in microseconds, type, subject kind, subject id, actor, trace id,
                            span id, BLAKE3(payload)])
    hash     = SHA-256(previous hash || sequence as 8 big-endian bytes || envelope)

The outer hash is SHA-256 because PostgreSQL can compute it, which makes an append one statement.
"""

import hashlib
from datetime import UTC, datetime, timedelta

import cbor2
from blake3 import blake3

from ledger.models import Event

GENESIS = bytes(32)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def envelope_digest(event: Event) -> bytes:
    envelope = [
        event.user_id.bytes,
        (event.created_at - _EPOCH) // timedelta(microseconds=1),
        event.event_type,
        event.subject_kind,
        event.subject_id.bytes,
        event.actor,
        event.trace_id,
        event.span_id,
        bytes(event.payload_digest),
    ]
    return blake3(cbor2.dumps(envelope, canonical=True)).digest()


def hash_after(previous: bytes, event: Event) -> bytes:
    return hashlib.sha256(previous + event.sequence.to_bytes(8, signed=True) + envelope_digest(event)).digest()


def payload_is_intact(event: Event) -> bool:
    return blake3(event.payload).digest() == event.payload_digest
