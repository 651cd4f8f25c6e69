"""Usage against limits, worked out by the database so that it can sort and filter by it."""

from typing import Any

from django.db.models import Case, F, FloatField, IntegerField, Q, QuerySet, When
from django.db.models.functions import Cast

from quotas.models import Usage
from quotas.usage import current_month

AT_A_LIMIT = Q(storage_share__gte=1) | Q(run_share__gte=1)
NEAR_A_LIMIT = Q(storage_share__gte=0.8) | Q(run_share__gte=0.8)
# The share of no limit. It sorts below every real one, whichever way a null would go.
UNLIMITED = -1.0


def with_shares() -> QuerySet[Any]:
    """Counted as a charge counts: with the bytes that open uploads hold, and without an earlier month's runs."""
    this_month = Case(
        When(billing_month__lt=current_month(), then=0),
        default="interpretation_count_month",
        output_field=IntegerField(),
    )
    return Usage.objects.annotate(
        bytes_used=F("total_bytes") + F("reserved_bytes"),
        runs_used=this_month,
        storage_share=_share("bytes_used", "storage_limit_bytes"),
        run_share=_share("runs_used", "interpretation_limit_month"),
    )


def _share(used: str, limit: str) -> Case:
    return Case(
        When(Q(**{limit: None}), then=UNLIMITED),
        When(Q(**{limit: 0}), then=1.0),
        default=Cast(used, FloatField()) / F(limit),
        output_field=FloatField(),
    )
