"""What the first page shows."""

import shutil
from datetime import UTC, datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.models import Count, Q
from django.utils import timezone

from interpretation.models import Lane, Run, Status
from interpretation.retrying import unresolved
from neotoma.admin.access import reading
from neotoma.admin.usage import AT_A_LIMIT, with_shares
from neotoma.admin.wording import span
from neotoma.operations import presence
from neotoma.operations.backlog import RECENT, backlog
from sources.storage.health import store_fault
from tenants import broker
from tenants.scope import release_connection

LONGEST_RUNNING = 10


def figures() -> dict[str, Any]:
    now = timezone.now()
    with reading():
        work = backlog()
        tenants = with_shares().aggregate(
            suspended=Count("pk", filter=Q(user__is_active=False)), at_a_limit=Count("pk", filter=AT_A_LIMIT)
        )
        failed_runs = Run.objects.filter(unresolved()).count()
        columns = ("user_id", "user__email", "lane", "worker", "started_at", "heartbeat_at")
        running = list(
            Run.objects.filter(status=Status.RUNNING).order_by("started_at").values(*columns)[:LONGEST_RUNNING]
        )
    return tenants | {
        "work": work,
        "failed_runs": failed_runs,
        "lanes": [(lane.label, work.waiting_runs[lane], span(work.longest_wait_seconds[lane])) for lane in Lane],
        "recent": span(RECENT.total_seconds()),
        "recently_completed": work.recent_runs.get("", 0),
        "recently_failed": sum(count for code, count in work.recent_runs.items() if code),
        "running": [
            run
            | {
                "host": (run["worker"] or "").partition("/")[0],
                "lasting": span((now - (run["started_at"] or now)).total_seconds()),
                "silent": span((silence := now - (run["heartbeat_at"] or now)).total_seconds()),
                "late": silence > timedelta(seconds=settings.HEARTBEAT_TIMEOUT / 2),
            }
            for run in running
        ],
    }


def health() -> dict[str, Any]:
    """It waits for the workers and the store to answer, so the overview loads it afterwards."""
    release_connection()
    swept = presence.last_sweep()
    return {
        "broker_up": broker.is_reachable(),
        "store_up": store_fault() is None,
        "sweeping": presence.scheduler_is_sweeping(),
        "last_sweep": swept and datetime.fromtimestamp(swept, UTC),
        "workers": [(worker, span(worker.uptime_seconds)) for worker in presence.answering_workers()],
        "spool_free": shutil.disk_usage(settings.DATA_DIR).free,
    }
