"""How much work there is, across all tenants. It is read from the database, so every process gives the same answer."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, Min, Sum
from django.utils import timezone

from interpretation.models import Lane, Run, Status
from quotas.models import Usage
from sources.models import QueuedUpload
from tenants.scope import operator_transaction

RECENT = timedelta(minutes=15)


@dataclass(frozen=True)
class Backlog:
    """`recent_runs` counts those that ended within `RECENT`, by error code, with "" for success."""

    waiting_runs: dict[str, int]
    longest_wait_seconds: dict[str, float]
    running_runs: int
    recent_runs: dict[str, int]
    pending_uploads: int
    failed_uploads: int
    spooled_bytes: int
    tenants: int
    stored_bytes: int


def backlog() -> Backlog:
    now = timezone.now()
    with operator_transaction():
        waiting = {
            lane.value: Run.objects.filter(status=Status.PENDING, lane=lane).aggregate(
                count=Count("id"), oldest=Min("created_at")
            )
            for lane in Lane
        }
        ended = Run.objects.filter(completed_at__gt=now - RECENT).values_list("error_code").annotate(Count("id"))
        uploads = QueuedUpload.objects.aggregate(
            all=Count("id"), pending=Count("next_retry_at"), size=Sum("byte_size", default=0)
        )
        usage = Usage.objects.aggregate(tenants=Count("pk"), size=Sum("total_bytes", default=0))
        return Backlog(
            waiting_runs={lane: found["count"] for lane, found in waiting.items()},
            longest_wait_seconds={
                lane: (now - (found["oldest"] or now)).total_seconds() for lane, found in waiting.items()
            },
            running_runs=Run.objects.filter(status=Status.RUNNING).count(),
            recent_runs={code or "": count for code, count in ended},
            pending_uploads=uploads["pending"],
            failed_uploads=uploads["all"] - uploads["pending"],
            spooled_bytes=uploads["size"],
            tenants=usage["tenants"],
            stored_bytes=usage["size"],
        )
