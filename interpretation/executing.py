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
from interpretation.jobs.advancing import advance_due_job, advance_job
from interpretation.models import Lane, Run
from interpretation.queue import claim_next_run
from interpretation.replay.repairing import check_stored_state
from interpretation.steps.consulting import consult_model
from interpretation.steps.keeping import Steps
from interpretation.steps.reading import read_source
from ledger.tracing import traced
from sources.queries import get_source
from sources.spool import scratch_folder
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor

logger = logging.getLogger(__name__)

# Seconds until the next attempt, when the store, the database or the disk failed under a run.
RETRY_DELAYS = (5, 15, 30, 60, 120, 300)


def work_once(lane: Lane, share: int | None = None) -> bool:
    """Carry out the lane's next run, and in the bulk lane move a job on. False if there was nothing to do."""
    advanced = lane == Lane.BULK and advance_due_job()
    run = claim_next_run(lane, share)
    if run is not None:
        execute_run(run)
        if run.job_id is not None:
            advance_job(Actor.system(run.user_id), run.job_id)
    return advanced or run is not None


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
    steps = Steps(run, partial(_check, run, lost))
    if run.attempt > 1:
        check_stored_state(steps)
    source = get_source(actor=steps.actor, source_id=run.source_id)
    with scratch_folder() as folder:
        read, how = consult_model(steps, source, read_source(steps, source, folder))
        attachment_ids = ingest_attachments(run, source, read.attachments(), folder, read.warnings, steps.check)
        complete_run(run, read, how, attachment_ids, steps.check)


def _check(run: Run, lost: threading.Event) -> None:
    if lost.is_set():
        raise RunLost
    if run.timeout_at is not None and timezone.now() > run.timeout_at:
        raise timed_out()


def _give_up(run: Run, error: NeotomaError) -> None:
    earlier_tries = run.attempt - run.resumed_after - 1
    if error.code == Code.UNAVAILABLE and earlier_tries < len(RETRY_DELAYS):
        postpone_run(run, RETRY_DELAYS[earlier_tries])
    else:
        fail_run(run, error)
