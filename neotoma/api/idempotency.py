"""Idempotency-Key: a POST that is sent again gets its first reply, and is not carried out twice."""

import hashlib
import json
import zlib
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import orjson
from django.conf import settings
from django.db import connection
from django.utils import timezone

from neotoma.models import IdempotencyRecord
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, operator_transaction, tenant_transaction
from tenants.storable import MAX_VALUE_BYTES

# A status and a body.
Outcome = tuple[int, Any]

# On conflict the row is locked and left as it is. Either way it is then there, and ours until we commit.
_CLAIM = """INSERT INTO idempotency_records (user_id, key, part, fingerprint, reply, created_at)
            VALUES (%s, %s, 0, %s, '', now()) ON CONFLICT (user_id, key, part) DO UPDATE SET part = 0 WHERE false"""


def once(actor: Actor, key: str, request: object, act: Callable[[], Outcome], *, atomic: bool) -> tuple[Outcome, bool]:
    """The outcome, and whether it is a replay. `request` is JSON that says all that was asked. Refusals are not kept.

    An `atomic` action commits together with its record, and a twin request waits for that commit. The others store
    files, which must not happen inside a transaction, and are harmless to repeat since files deduplicate.
    """
    fingerprint = _fingerprint(key, request)
    if atomic:
        with tenant_transaction(actor):
            if earlier := _claim(actor, key, fingerprint):
                return earlier, True
            return _keep(actor, key, fingerprint, act()), False

    with tenant_transaction(actor):
        if earlier := _claim(actor, key, fingerprint):
            return earlier, True
    try:
        outcome = act()
    except NeotomaError:
        with tenant_transaction(actor):
            IdempotencyRecord.objects.filter(key=key, status=None).delete()
        raise
    with tenant_transaction(actor):
        if earlier := _claim(actor, key, fingerprint):
            return earlier, True
        return _keep(actor, key, fingerprint, outcome), False


def was_answered(actor: Actor, key: str, request: object) -> bool:
    fingerprint = _fingerprint(key, request)
    with tenant_transaction(actor):
        return _recorded(key, fingerprint) is not None


def forget_old_keys() -> None:
    cutoff = timezone.now() - timedelta(seconds=settings.IDEMPOTENCY_TTL)
    with operator_transaction():
        IdempotencyRecord.objects.filter(created_at__lt=cutoff).delete()


def _claim(actor: Actor, key: str, fingerprint: str) -> Outcome | None:
    """Locks the key, and returns its reply if it has one."""
    with connection.cursor() as cursor:
        cursor.execute(_CLAIM, [actor.user_id, key, fingerprint])
    return _recorded(key, fingerprint)


def _fingerprint(key: str, request: object) -> str:
    if not 0 < len(key) <= 255 or not key.isprintable():
        raise NeotomaError(Code.INVALID_REQUEST, "Idempotency-Key must be 1 to 255 printable characters.")
    return hashlib.sha256(json.dumps(request, sort_keys=True, default=str).encode()).hexdigest()


def _recorded(key: str, fingerprint: str) -> Outcome | None:
    parts = list(IdempotencyRecord.objects.filter(key=key).order_by("part"))
    if parts and parts[0].fingerprint != fingerprint:
        raise NeotomaError(
            Code.INVALID_REQUEST, "This Idempotency-Key was used for a different request. Use a new key for each."
        )
    if not parts or parts[0].status is None:
        return None
    return parts[0].status, orjson.loads(zlib.decompress(b"".join(part.reply for part in parts)))


def _keep(actor: Actor, key: str, fingerprint: str, outcome: Outcome) -> Outcome:
    packed = zlib.compress(orjson.dumps(outcome[1]))
    shared = {"user_id": actor.user_id, "key": key, "fingerprint": fingerprint, "status": outcome[0]}
    now = timezone.now()
    IdempotencyRecord.objects.bulk_create(
        [
            IdempotencyRecord(part=part, reply=packed[start : start + MAX_VALUE_BYTES], created_at=now, **shared)
            for part, start in enumerate(range(0, len(packed), MAX_VALUE_BYTES))
        ],
        update_conflicts=True,
        unique_fields=["user", "key", "part"],
        update_fields=["status", "reply", "created_at"],
    )
    return outcome
