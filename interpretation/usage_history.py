"""A tenant's storage and runs over time, counted from the rows themselves."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal

from django.db.models import Aggregate, Count, DateField, QuerySet, Sum
from django.db.models.functions import Trunc
from django.utils import timezone

from interpretation.models import Run, Status
from quotas.usage import get_usage
from sources.models import Source
from tenants.scope import Actor, tenant_transaction

Unit = Literal["day", "month"]


@dataclass(frozen=True)
class Period:
    """`stored_bytes` is at its end. `runs` are those that began in it, the failed ones among them."""

    start: date
    stored_bytes: int
    runs: int
    failed_runs: int


def usage_history(*, actor: Actor, unit: Unit, count: int) -> list[Period]:
    """The last `count` days or months in UTC, oldest first. A source that was purged and revived counts throughout."""
    starts = _starts(unit, count)
    since = datetime.combine(starts[-1], time(), UTC)

    def totals(rows: QuerySet[Any], column: str, total: Aggregate) -> Counter[date]:
        period = Trunc(column, unit, DateField(), UTC)
        return Counter(dict(rows.filter(**{f"{column}__gte": since}).values_list(period).annotate(total=total)))

    with tenant_transaction(actor):
        stored = get_usage(actor=actor).total_bytes
        added = totals(Source.objects.all(), "created_at", Sum("byte_size"))
        purged = totals(Source.objects.all(), "purged_at", Sum("byte_size"))
        runs = totals(Run.objects.all(), "started_at", Count("id"))
        failed = totals(Run.objects.filter(status=Status.FAILED), "started_at", Count("id"))
    periods = []
    # Backwards from the meter, so that the two agree and older sources need not be summed.
    for start in starts:
        periods.append(Period(start, max(0, stored), runs[start], failed[start]))
        stored += purged[start] - added[start]
    return periods[::-1]


def _starts(unit: Unit, count: int) -> list[date]:
    """Newest first."""
    day, starts = timezone.now().astimezone(UTC).date(), []
    for _ in range(count):
        starts.append(day if unit == "day" else day.replace(day=1))
        day = starts[-1] - timedelta(days=1)
    return starts
