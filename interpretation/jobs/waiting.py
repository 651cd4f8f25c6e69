"""Waiting for a job."""

import time
from uuid import UUID

from interpretation.jobs.queries import Progress, get_job, is_settled
from interpretation.waiting import RECHECK_SECONDS, _listener
from tenants.scope import Actor, release_connection


def wait_for_job(*, actor: Actor, job_id: UUID, seconds: float) -> Progress:
    """The job once it has ended or paused, or as it is when the time is up."""
    deadline = time.monotonic() + seconds
    with _listener.expecting(job_id) as news:
        while True:
            found = get_job(actor=actor, job_id=job_id)
            left = deadline - time.monotonic()
            if is_settled(found.job) or left <= 0 or news is None:
                return found
            release_connection()
            news.wait(min(left, RECHECK_SECONDS))
            news.clear()
