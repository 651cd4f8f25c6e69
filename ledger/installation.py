"""The installation's ledger, for changes to what all tenants share. No tenant's chain could hold them."""

from collections.abc import Mapping
from enum import StrEnum

from ledger.models import InstallationEvent
from ledger.tracing import current_trace_id

Values = Mapping[str, int | float | None]


class Change(StrEnum):
    """Named and versioned as a tenant's event types are."""

    TIER_CREATED = "v1.tier.created"
    TIER_LIMITS_SET = "v1.tier.limits_set"
    RETENTION_DURATION_SET = "v1.retention_class.duration_set"


def record(by: str, change: Change, subject: str, *, before: Values, after: Values) -> None:
    """Call it in the operator's transaction that makes the change."""
    InstallationEvent.objects.create(
        event_type=change, subject=subject, actor=by, trace_id=current_trace_id(), before=before, after=after
    )


def last_change(change: Change, subject: str) -> InstallationEvent | None:
    return InstallationEvent.objects.filter(event_type=change, subject=subject).order_by("created_at").last()
