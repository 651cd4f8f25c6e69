"""Ending a run without facts: failing it, or putting it back for later. Neither touches a snapshot."""

import logging
from datetime import timedelta
from functools import partial

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from interpretation.heartbeat import still_claimed
from interpretation.models import Run, Status
from interpretation.waiting import announce_end
from ledger.events import EventType, append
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
    refund = run.charged_month if error.code in SYSTEM_FAULTS else None
    with tenant_transaction(actor):
        failed = (still_claimed(run).filter(only_if or Q())).update(
            status=Status.FAILED,
            error_code=error.code,
            error_message=clean_text(error.detail)[:2000],
            completed_at=timezone.now(),
            charged_month=None if refund else run.charged_month,
        )
        if not failed:
            return False
        if refund:
            refund_run(actor, refund)
        append(actor, EventType.RUN_FAILED, run.id, error_code=error.code, refunded_month=refund)
        transaction.on_commit(partial(announce_end, run.id))
    logger.log(logging.WARNING if refund else logging.INFO, "Run %s failed with %s", run.id, error.code)
    return True


def postpone_run(run: Run, seconds: float) -> None:
    """Back into the queue, not charged again. The sweep wakes a worker when it is due."""
    actor = Actor.system(run.user_id)
    not_before = timezone.now() + timedelta(seconds=seconds)
    with tenant_transaction(actor):
        if still_claimed(run).update(status=Status.PENDING, not_before=not_before, worker=None, timeout_at=None):
            append(actor, EventType.RUN_POSTPONED, run.id, not_before=not_before)
    logger.warning("Run %s is back in the queue, due in %g s", run.id, seconds)
