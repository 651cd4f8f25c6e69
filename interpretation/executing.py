"""What a worker does with a run that it has claimed."""

import logging
import threading
from functools import partial

from django.db import InterfaceError, OperationalError
from django.utils import timezone

from interpretation.attachments import ingest_attachments
from interpretation.completing import complete_run
from interpretation.ending import fail_run, postpone_run, timed_out
from interpretation.heartbeat import RunLost, heartbeat
from interpretation.models import Lane, Run
from interpretation.queue import claim_next_run
from interpretation.reading import read_source
from ledger.tracing import traced
from sources.queries import get_source
from sources.spool import scratch_folder
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor

logger = logging.getLogger(__name__)

# Seconds until the next attempt, when the store, the database or the disk failed under a run.
RETRY_DELAYS = (5, 15, 30, 60, 120, 300)


def work_once(lane: Lane, share: int | None = None) -> bool:
    """Carry out the lane's next run. False if there is none."""
    run = claim_next_run(lane, share)
    if run is not None:
        execute_run(run)
    return run is not None


def execute_run(run: Run) -> None:
    """However it goes, the run ends or returns to the queue. If even that cannot be written, the sweep ends it."""
    with traced(run.trace_id):
        logger.info("Run %s started", run.id)
        try:
            with heartbeat(run) as lost:
                _carry_out(run, lost)
            logger.info("Run %s completed", run.id)
        except RunLost:
            logger.warning("Run %s was ended while this worker had it, so its result is dropped", run.id)
        except NeotomaError as error:
            _give_up(run, error)
        except (OSError, OperationalError, InterfaceError) as error:
            logger.warning("Run %s was interrupted: %s", run.id, error)
            _give_up(run, NeotomaError(Code.UNAVAILABLE, "A service that the run needs is down. Reinterpret later."))
        except Exception:
            logger.exception("Run %s ran into a fault", run.id)
            _give_up(run, NeotomaError(Code.SYSTEM_ERROR, "The run ran into a fault of ours. The source is kept."))


def _carry_out(run: Run, lost: threading.Event) -> None:
    check = partial(_check, run, lost)
    source = get_source(actor=Actor.system(run.user_id), source_id=run.source_id)
    with scratch_folder() as folder:
        read = read_source(run, source, folder, check)
        attachment_ids = ingest_attachments(run, source, read.attachments(), folder, read.warnings, check)
        complete_run(run, read, attachment_ids, check)


def _check(run: Run, lost: threading.Event) -> None:
    if lost.is_set():
        raise RunLost
    if run.timeout_at is not None and timezone.now() > run.timeout_at:
        raise timed_out()


def _give_up(run: Run, error: NeotomaError) -> None:
    if error.code == Code.UNAVAILABLE and run.attempt <= len(RETRY_DELAYS):
        postpone_run(run, RETRY_DELAYS[run.attempt - 1])
    else:
        fail_run(run, error)
