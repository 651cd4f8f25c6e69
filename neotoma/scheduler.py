"""Celery beat, running the sweeps itself.

Were they sent as tasks, they would stop just when they are needed: with the broker down, or every worker dead or busy.
"""

import logging
from collections.abc import Callable
from typing import Any

from celery.beat import ScheduleEntry, Scheduler
from django.conf import settings
from django.db import InterfaceError, OperationalError

from interpretation import queue, reconciling, sweeps
from interpretation.purging import finish_purges
from ledger.tracing import traced
from neotoma.api.idempotency import forget_old_keys
from neotoma.auditing.scrubbing import start_scrubbing
from neotoma.operations.presence import note_sweep
from neotoma.webhooks.waking import wake_due_webhooks
from quotas.tiers import spread_tier_limits
from sources.orphans import clear_orphans
from sources.retention.expiry import mark_expired
from sources.upload_sessions import expire_sessions

logger = logging.getLogger(__name__)

SWEEPS: tuple[Callable[[], None], ...] = (
    sweeps.fail_stale_runs,
    queue.wake_for_waiting_runs,
    sweeps.wake_due_uploads,
    expire_sessions,
    clear_orphans,
    mark_expired,
    finish_purges,
    wake_due_webhooks,
    reconciling.reconcile_due_usage,
    spread_tier_limits,
    forget_old_keys,
    start_scrubbing,
    note_sweep,
)


def sweep() -> None:
    """One that fails does not keep the others from running."""
    for step in SWEEPS:
        with traced():
            try:
                step()
            except (OperationalError, InterfaceError, OSError) as error:
                logger.warning("The sweep %s could not finish: %s", step.__name__, error)
            except Exception:
                logger.exception("The sweep %s ran into a fault", step.__name__)


class SweepScheduler(Scheduler):
    # Beat would connect to the broker for this, and wait for it.
    producer: Any = None

    def setup_schedule(self) -> None:
        self.add(name="sweep", task="sweep", schedule=settings.SWEEP_INTERVAL)

    def apply_entry(self, entry: ScheduleEntry, producer: object = None) -> None:
        sweep()
