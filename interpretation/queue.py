"""The queue of runs, which is the table itself. A Celery message names no run: it only says "look in this lane".

So a message may arrive twice or never, and the order of the messages does not decide whose turn it is.
"""

import os
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.db import connection
from django.db.models import Q, QuerySet
from django.utils import timezone

from interpretation.models import Job, Lane, Run, Status
from interpretation.workers import worker_group, worker_name
from ledger.events import EventType, append
from ledger.tracing import traced
from tenants import broker
from tenants.scope import Actor, operator_transaction, tenant_transaction

WORK_TASK = "interpretation.work"
WAKE_UPS = 8
# One for the process that is free now, and one to reach an idle worker. More would only be turned away again and again.
WAKE_UPS_AFTER_A_RUN = 2

# The tenants with work in a lane, the one who was served longest ago first. The recursion hops through the index
# from tenant to tenant, so it costs the same whether a tenant has one run waiting or a million.
_TENANTS_IN_TURN = """
    WITH RECURSIVE waiting (user_id) AS (
        VALUES ('00000000-0000-0000-0000-000000000000'::uuid)
        UNION ALL
        SELECT (SELECT r.user_id FROM interpretation_runs r
                WHERE r.status = 'pending' AND r.lane = %(lane)s AND r.user_id > waiting.user_id
                  AND (r.not_before IS NULL OR r.not_before <= %(now)s)
                ORDER BY r.user_id LIMIT 1)
        FROM waiting WHERE user_id IS NOT NULL)
    SELECT user_id FROM (SELECT user_id FROM waiting WHERE user_id IS NOT NULL OFFSET 1) tenants
    ORDER BY (SELECT max(started_at) FROM interpretation_runs r WHERE r.user_id = tenants.user_id) NULLS FIRST, user_id
    LIMIT 64"""


def wake_worker(lane: str) -> None:
    broker.wake(WORK_TASK, lane, lane)


def wake_for_waiting_runs(most: int = WAKE_UPS) -> None:
    """A few messages are enough for any backlog, because a worker calls this again after each run."""
    with operator_transaction():
        waiting = {lane: due_runs(lane).values("id")[:most].count() for lane in Lane}
        waiting[Lane.BULK] = waiting[Lane.BULK] or due_jobs().values("id")[:most].count()
    for lane, count in waiting.items():
        # Messages that are still queued will do the job, and more would only pile up behind busy workers.
        for _ in range(count and count - broker.queue_length(lane)):
            wake_worker(lane)


def due_runs(lane: str) -> QuerySet[Run]:
    return Run.objects.filter(Q(not_before=None) | Q(not_before__lte=timezone.now()), status=Status.PENDING, lane=lane)


def due_jobs() -> QuerySet[Job]:
    return Job.objects.filter(due_at__lte=timezone.now())


def claim_next_run(lane: Lane, share: int | None = None) -> Run | None:
    """Tenants take turns, and each one's runs go in the order they came.

    A tenant that already has `share` runs in this worker's processes is passed over.
    """
    with operator_transaction(), connection.cursor() as cursor:
        cursor.execute(_TENANTS_IN_TURN, {"lane": lane.value, "now": timezone.now()})
        tenants = [user_id for (user_id,) in cursor.fetchall()]
    return next(filter(None, (_claim(user_id, lane, share) for user_id in tenants)), None)


def _claim(user_id: UUID, lane: Lane, share: int | None) -> Run | None:
    actor = Actor.system(user_id)
    with tenant_transaction(actor):
        if share is not None and _running_here(user_id) >= share:
            return None
        run = due_runs(lane).order_by("id").select_for_update(skip_locked=True, no_key=True).first()
        if run is None:
            return None
        run.status = Status.RUNNING
        run.attempt += 1
        run.worker = worker_name()
        # The first heartbeat is part of the claim, so a worker that dies at once is noticed like any other.
        run.started_at = run.heartbeat_at = timezone.now()
        run.timeout_at = run.started_at + timedelta(seconds=settings.RUN_TIMEOUT)
        run.save(update_fields=["status", "attempt", "worker", "started_at", "heartbeat_at", "timeout_at"])
        with traced(run.trace_id):
            append(actor, EventType.RUN_STARTED, run.id, attempt=run.attempt)
    return run


def _running_here(user_id: UUID) -> int:
    """Counted under a lock, so that two processes cannot both take the last of a share."""
    group = worker_group(os.getppid())
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s), hashtext(%s))", [group, str(user_id)])
    return Run.objects.filter(status=Status.RUNNING, worker__startswith=group).count()
