"""A webhook's turn: leasing it with its next events, and recording what became of them.

The position moves only after the endpoint has answered, so a sender that dies repeats events and never skips one.
"""

import logging
import random
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from ledger.events import EventType
from ledger.feed import EventFilter, Feed, read_feed
from ledger.models import Head
from neotoma.models import Delivery, Webhook
from neotoma.webhooks.endpoints import record
from neotoma.webhooks.sending import TURN_SECONDS, Attempt
from tenants.scope import Actor, operator_transaction, tenant_transaction

logger = logging.getLogger(__name__)

EVENTS_PER_TURN = 100
KEPT_DELIVERIES = 10_000
# For looking the name up, which no timeout of ours can cut short, and for recording the outcome.
LEASE_MARGIN_SECONDS = 45
GONE = 410


@dataclass(frozen=True)
class Turn:
    """`webhook` is as it was when it was leased."""

    webhook: Webhook
    feed: Feed


def any_enabled() -> bool:
    with operator_transaction():
        return Webhook.objects.filter(enabled=True).exists()


def due_webhooks() -> list[tuple[UUID, UUID]]:
    """(tenant, webhook) of those that are behind their ledger and may be tried now, longest unserved first."""
    head = Subquery(Head.objects.filter(user_id=OuterRef("user_id")).values("sequence"))
    with operator_transaction():
        behind = _free().filter(position__lt=head, user__is_active=True)
        return list(behind.order_by("due_at").values_list("user_id", "id"))


def take_turn(user_id: UUID, webhook_id: UUID) -> Turn | None:
    """None if another sender has the webhook, or it wants none of the new events."""
    actor = Actor.system(user_id)
    with tenant_transaction(actor):
        webhook = _free().select_for_update(skip_locked=True).filter(id=webhook_id).first()
        if webhook is None:
            return None
        wanted = EventFilter(event_types=webhook.event_types)
        feed = read_feed(actor=actor, since=webhook.position, limit=EVENTS_PER_TURN, only=wanted)
        if feed.links:
            seconds = TURN_SECONDS + settings.WEBHOOK_TIMEOUT + LEASE_MARGIN_SECONDS
            webhook.leased_until = timezone.now() + timedelta(seconds=seconds)
        else:
            webhook.position = feed.next_since
        webhook.save(update_fields=["leased_until", "position"])
    return Turn(webhook, feed) if feed.links else None


def end_turn(turn: Turn, attempts: list[Attempt]) -> None:
    actor = Actor.system(turn.webhook.user_id)
    with tenant_transaction(actor):
        webhook = Webhook.objects.select_for_update().filter(id=turn.webhook.id).first()
        if webhook is None:
            return
        _log(webhook, attempts, earlier_failures=turn.webhook.failures)
        if webhook.leased_until == turn.webhook.leased_until:
            webhook.leased_until = None
            if webhook.revision == turn.webhook.revision:
                _move_on(actor, webhook, turn.feed, attempts)
        webhook.save()


def _free() -> QuerySet[Webhook]:
    now = timezone.now()
    return Webhook.objects.filter(Q(leased_until=None) | Q(leased_until__lt=now), enabled=True, due_at__lte=now)


def _move_on(actor: Actor, webhook: Webhook, feed: Feed, attempts: list[Attempt]) -> None:
    last = attempts[-1]
    webhook.due_at = timezone.now()
    if last.error is None:
        webhook.failures = 0
        webhook.position = feed.next_since if len(attempts) == len(feed.links) else last.event.sequence
        return
    webhook.failures = webhook.failures + 1 if len(attempts) == 1 else 1
    webhook.position = last.event.sequence - 1
    delays = settings.WEBHOOK_RETRY_DELAYS
    if last.status_code == GONE or webhook.failures > len(delays):
        webhook.enabled = False
        webhook.disabled_reason = "gone" if last.status_code == GONE else "retries_spent"
        record(actor, EventType.WEBHOOK_UPDATED, webhook)
        logger.warning("Webhook %s is turned off: %s", webhook.id, webhook.disabled_reason)
    else:
        # Spread out, so that the webhooks of a host that was down do not all come back in the same instant.
        delay = delays[webhook.failures - 1] * random.uniform(1, 1.1)
        webhook.due_at += timedelta(seconds=max(delay, min(last.retry_after, max(delays))))


def _log(webhook: Webhook, attempts: list[Attempt], earlier_failures: int) -> None:
    Delivery.objects.bulk_create(
        Delivery(
            user_id=webhook.user_id,
            webhook_id=webhook.id,
            number=webhook.attempts + index + 1,
            sequence=attempt.event.sequence,
            event_type=attempt.event.event_type,
            attempt=1 if index else earlier_failures + 1,
            status_code=attempt.status_code,
            error=attempt.error,
            duration_ms=round(attempt.seconds * 1000),
            created_at=attempt.started_at,
        )
        for index, attempt in enumerate(attempts)
    )
    webhook.attempts += len(attempts)
    if webhook.attempts > KEPT_DELIVERIES:
        Delivery.objects.filter(webhook_id=webhook.id, number__lte=webhook.attempts - KEPT_DELIVERIES).delete()
