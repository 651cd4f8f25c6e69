"""Checking the usage counters against the rows that they count."""

import logging
from collections.abc import Mapping
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.db.models import Count, Sum
from django.utils import timezone

from interpretation.models import Run
from ledger.events import EventType, Value, append
from quotas.models import Usage
from sources.models import Source, UploadSession
from tenants.scope import Actor, operator_transaction, tenant_transaction

logger = logging.getLogger(__name__)

TENANTS_PER_SWEEP = 50


def reconcile_usage(*, actor: Actor) -> dict[str, int]:
    """Recount, and correct what differs. Returns the corrected counters, which should be none.

    Every charge and refund holds the usage row until it commits. With that row locked, none is half done.
    """
    with tenant_transaction(actor):
        usage = Usage.objects.select_for_update().get(user_id=actor.user_id)
        wrong = {name: value for name, value in recount(usage.billing_month).items() if getattr(usage, name) != value}
        correct_usage(actor, usage, wrong)
    return wrong


def recount(month: str) -> dict[str, int]:
    """Within a transaction: the counters that a limit applies to."""
    counted = {
        **Source.objects.filter(purged_at=None).aggregate(
            total_bytes=Sum("byte_size", default=0), total_sources=Count("id")
        ),
        **UploadSession.objects.filter(source_id=None).aggregate(reserved_bytes=Sum("byte_size", default=0)),
        "interpretation_count_month": Run.objects.filter(charged_month=month).count(),
    }
    return {name: int(value) for name, value in counted.items()}


def correct_usage(actor: Actor, usage: Usage, right: Mapping[str, Value]) -> None:
    """For the locked row."""
    Usage.objects.filter(user_id=actor.user_id).update(last_calculated=timezone.now(), **right)
    if right:
        before = {name: getattr(usage, name) for name in right}
        append(actor, EventType.TENANT_USAGE_CORRECTED, actor.user_id, before=before, after=right)
        logger.error("The usage of tenant %s was %s, and should have been %s", actor.user_id, before, right)


def reconcile_due_usage() -> None:
    due = Usage.objects.filter(last_calculated__lt=timezone.now() - timedelta(seconds=settings.RECONCILE_INTERVAL))
    with operator_transaction():
        user_ids: list[UUID] = list(due.order_by("last_calculated").values_list("pk", flat=True)[:TENANTS_PER_SWEEP])
    for user_id in user_ids:
        reconcile_usage(actor=Actor(user_id, "system"))
