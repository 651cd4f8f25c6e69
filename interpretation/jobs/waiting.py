"""Waiting for a job."""

from functools import partial
from uuid import UUID

from interpretation.jobs.queries import Progress, get_job, is_settled
from interpretation.waiting import wait_for
from tenants.scope import Actor


def wait_for_job(*, actor: Actor, job_id: UUID, seconds: float) -> Progress:
    """The job once it has ended or paused, or as it is when the time is up."""
    return wait_for(job_id, partial(get_job, actor=actor, job_id=job_id), lambda found: is_settled(found.job), seconds)
