"""Marking what may be deleted. Nothing is deleted here: purging is a step of its own."""

from uuid import UUID

from django.utils import timezone

from ledger.events import EventType, append
from sources.models import Package, PackageStatus
from sources.models.packages import AWAITS_EXPIRY
from sources.packages.changing import changing
from tenants.scope import Actor, operator_transaction

PACKAGES_PER_SWEEP = 500


def mark_expired() -> None:
    """A sweep over the finalized packages whose time is up and that are under no hold."""
    due = Package.objects.filter(AWAITS_EXPIRY, expires_at__lte=timezone.now())
    with operator_transaction():
        found: list[tuple[UUID, UUID]] = list(
            due.order_by("expires_at").values_list("user_id", "id")[:PACKAGES_PER_SWEEP]
        )
    for user_id, package_id in found:
        actor = Actor(user_id, "system")
        with changing(actor, package_id) as package:
            if due.filter(id=package_id).exists():
                package.status, package.eligible_at = PackageStatus.DELETION_ELIGIBLE, timezone.now()
                append(actor, EventType.PACKAGE_MARKED_ELIGIBLE, package.id, eligible_at=package.eligible_at)
