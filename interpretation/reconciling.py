"""Checking the usage counters against the rows that they count."""

import logging
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.db.models import Count, Sum
from django.utils import timezone

from interpretation.models import Run
from ledger.events import EventType, append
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
        counted = {
            **Source.objects.filter(purged_at=None).aggregate(
                total_bytes=Sum("byte_size", default=0), total_sources=Count("id")
            ),
            **UploadSession.objects.filter(source_id=None).aggregate(reserved_bytes=Sum("byte_size", default=0)),
            "interpretation_count_month": Run.objects.filter(charged_month=usage.billing_month).count(),
        }
        wrong = {name: int(value) for name, value in counted.items() if getattr(usage, name) != value}
        Usage.objects.filter(user_id=actor.user_id).update(last_calculated=timezone.now(), **wrong)
        if wrong:
            before = {name: getattr(usage, name) for name in wrong}
            append(actor, EventType.TENANT_USAGE_CORRECTED, actor.user_id, before=before, after=wrong)
            logger.error("The usage of tenant %s was %s, and should have been %s", actor.user_id, before, wrong)
    return wrong


def reconcile_due_usage() -> None:
    due = Usage.objects.filter(last_calculated__lt=timezone.now() - timedelta(seconds=settings.RECONCILE_INTERVAL))
    with operator_transaction():
        user_ids: list[UUID] = list(due.order_by("last_calculated").values_list("pk", flat=True)[:TENANTS_PER_SWEEP])
    for user_id in user_ids:
        reconcile_usage(actor=Actor(user_id, "system"))
