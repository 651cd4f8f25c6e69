"""Ending a run without facts: failing or cancelling it, or putting it back for later. None touches a snapshot."""

import logging
from collections.abc import Iterable
from datetime import timedelta
from functools import partial

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from interpretation.heartbeat import still_claimed
from interpretation.models import ACTIVE, Run, Status
from interpretation.waiting import announce_end
from ledger.events import EventType, append
from ledger.tracing import traced
from quotas.charging import refund_run
from tenants.errors import SYSTEM_FAULTS, Code, NeotomaError
from tenants.scope import Actor, tenant_transaction
from tenants.storable import clean_text

logger = logging.getLogger(__name__)


def timed_out() -> NeotomaError:
    return NeotomaError(
        Code.TIMEOUT,
        f"The run took longer than {settings.RUN_TIMEOUT:g} s (NEOTOMA_RUN_TIMEOUT). Reinterpret, or split the file.",
    )


def fail_run(run: Run, error: NeotomaError, only_if: Q | None = None) -> bool:
    """False if this attempt has ended already, or no longer meets `only_if`."""
    actor = Actor(run.user_id, "system")
    refund = error.code in SYSTEM_FAULTS
    with tenant_transaction(actor):
        failed = _fail(actor, run, still_claimed(run).filter(only_if or Q()), error, refund=refund)
    if failed:
        logger.log(logging.WARNING if refund else logging.INFO, "Run %s failed with %s", run.id, error.code)
    return failed


def cancel_runs(actor: Actor, runs: QuerySet[Run]) -> None:
    """Within a transaction: fail those that are active. One that no worker had begun is refunded."""
    error = NeotomaError(Code.CANCELLED, "The run was cancelled.")
    for run in list(runs.filter(status__in=ACTIVE).order_by("id").select_for_update(no_key=True)):
        _fail(actor, run, Run.objects.filter(id=run.id), error, refund=run.attempt == 0)


def _fail(actor: Actor, run: Run, row: QuerySet[Run], error: NeotomaError, *, refund: bool) -> bool:
    refunded_month = run.charged_month if refund else None
    failed = row.update(
        status=Status.FAILED,
        error_code=error.code,
        error_message=clean_text(error.detail)[:2000],
        completed_at=timezone.now(),
        charged_month=None if refund else run.charged_month,
    )
    if failed:
        if refunded_month:
            refund_run(actor, refunded_month)
        append(actor, EventType.RUN_FAILED, run.id, error_code=error.code, refunded_month=refunded_month)
        transaction.on_commit(partial(announce_end, run.id))
    return bool(failed)


def postpone_run(run: Run, seconds: float) -> None:
    """Back into the queue, not charged again. The sweep wakes a worker when it is due."""
    actor = Actor.system(run.user_id)
    not_before = timezone.now() + timedelta(seconds=seconds)
    with tenant_transaction(actor):
        if still_claimed(run).update(status=Status.PENDING, not_before=not_before, worker=None, timeout_at=None):
            append(actor, EventType.RUN_POSTPONED, run.id, not_before=not_before)
    logger.warning("Run %s is back in the queue, due in %g s", run.id, seconds)


def requeue_runs(running: Iterable[Run]) -> None:
    """For runs whose worker is known to be gone through no fault of theirs. They go on from their last step."""
    for run in running:
        with traced(run.trace_id):
            postpone_run(run, 0)
