"""Finding the work that no message will bring: stale runs, lost wake-ups and due retries.

Each change is conditional on the state that was found, so any number of schedulers may sweep at once.
"""

from datetime import timedelta

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from interpretation.ending import fail_run, requeue_runs, timed_out
from interpretation.late_storing import STORE_TASK, UPLOADS_QUEUE
from interpretation.models import Run, Status
from interpretation.workers import is_known_dead, worker_group
from ledger.tracing import traced
from sources.upload_queue import due_uploads
from tenants import broker
from tenants.errors import Code, NeotomaError
from tenants.scope import operator_transaction

UPLOADS_PER_SWEEP = 1_000


def fail_stale_runs() -> None:
    now = timezone.now()
    cutoff = now - timedelta(seconds=settings.HEARTBEAT_TIMEOUT)
    lost = NeotomaError(Code.WORKER_LOST, "Timeout: no heartbeat came from the run's worker. Reinterpret the source.")
    columns = ("user_id", "attempt", "worker", "charged_month", "trace_id", "heartbeat_at", "timeout_at")
    with operator_transaction():
        running = list(Run.objects.filter(status=Status.RUNNING).only(*columns))
    for run in running:
        with traced(run.trace_id):
            if run.worker and is_known_dead(run.worker):
                fail_run(run, lost)
            elif run.heartbeat_at and run.heartbeat_at < cutoff:
                fail_run(run, lost, only_if=Q(heartbeat_at__lt=cutoff))
            elif run.timeout_at and run.timeout_at < now:
                fail_run(run, timed_out())


def take_back_runs(worker_pid: int) -> None:
    """Return to the queue the runs of a worker that was stopped on purpose."""
    with operator_transaction():
        theirs = Run.objects.filter(status=Status.RUNNING, worker__startswith=worker_group(worker_pid))
        runs = list(theirs.only("user_id", "attempt", "trace_id"))
    requeue_runs(runs)


def wake_due_uploads() -> None:
    if (due := due_uploads(UPLOADS_PER_SWEEP)) and not broker.queue_length(UPLOADS_QUEUE):
        for user_id, source_id in due:
            broker.wake(STORE_TASK, UPLOADS_QUEUE, str(user_id), str(source_id))
