"""Showing that a run's worker is alive, however long one step takes."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import Error, connection
from django.db.models import QuerySet
from django.utils import timezone

from interpretation.models import Run, Status
from tenants.scope import Actor, tenant_transaction

logger = logging.getLogger(__name__)


class RunLost(Exception):
    """The run was ended by someone else. Its worker must write nothing more."""


def still_claimed(run: Run) -> QuerySet[Run]:
    """The run's row, as long as this attempt is the one that is running. Every write of a worker goes through it."""
    return Run.objects.filter(id=run.id, status=Status.RUNNING, attempt=run.attempt)


@contextmanager
def heartbeat(run: Run) -> Iterator[threading.Event]:
    """Beats from a thread with a connection of its own. The event is set if the run turns out to be lost."""
    done, lost = threading.Event(), threading.Event()
    interval = min(settings.HEARTBEAT_TIMEOUT / 4, 15)

    def beat() -> None:
        while not lost.is_set() and not done.wait(interval):
            try:
                with tenant_transaction(Actor(run.user_id, "system")):
                    if not still_claimed(run).update(heartbeat_at=timezone.now()):
                        lost.set()
            except Error as error:
                logger.warning("The heartbeat of run %s failed: %s", run.id, error)
        connection.close()

    thread = threading.Thread(target=beat, name="heartbeat", daemon=True)
    thread.start()
    try:
        yield lost
    finally:
        done.set()
        thread.join()
