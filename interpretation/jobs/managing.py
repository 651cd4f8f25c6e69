"""What a tenant can do with a job: start it, cancel it, put its runs in force, and take that back."""

from collections.abc import Mapping
from functools import partial
from typing import Any
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from interpretation.config import check_config, for_ledger
from interpretation.ending import cancel_runs
from interpretation.jobs.advancing import advance_job, end_job
from interpretation.jobs.queries import ACTIVE_JOB, Progress, find_job, get_job, progress_of
from interpretation.jobs.selecting import matching_sources
from interpretation.jobs.tallying import record_outcome
from interpretation.models import ItemStatus, Job, JobItem, JobStatus, Lane, Promotion, Run, Status
from interpretation.queue import wake_worker
from interpretation.requests import checked_request
from ledger.events import EventType, append, digest_of
from ledger.tracing import current_trace_id
from observations import bulk
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction


def start_job(
    *,
    actor: Actor,
    filter: Mapping[str, Any],
    interpretation_config: Mapping[str, Any] | None = None,
    shadow: bool = False,
) -> Progress:
    """Reinterpret the sources that match now. Each run is charged when it starts, and the job pauses at the quota."""
    require_write(actor)
    asked = checked_request(interpretation_config)
    with tenant_transaction(actor):
        check_config(actor, asked)
        source_ids = matching_sources(actor.user_id, filter).values_list("id", flat=True)
        job = Job.objects.create(
            user_id=actor.user_id,
            filter=dict(filter),
            interpretation_config=asked,
            shadow=shadow,
            trace_id=current_trace_id(),
            due_at=timezone.now(),
        )
        for batch in bulk.batched(source_ids.iterator(bulk.BATCH_ROWS)):
            JobItem.objects.bulk_create(JobItem(user_id=actor.user_id, job_id=job.id, source_id=each) for each in batch)
        progress = progress_of(job)
        about: dict[str, Any] = {"config": for_ledger(asked), "filter_digest": digest_of(job.filter), "shadow": shadow}
        append(actor, EventType.JOB_CREATED, job.id, source_count=progress.statuses.total(), **about)
        if not progress.statuses:
            end_job(actor, job, JobStatus.COMPLETED)
        transaction.on_commit(partial(wake_worker, Lane.BULK))
    return progress


def cancel_job(*, actor: Actor, job_id: UUID) -> Progress:
    """Stop its runs and start no more. What is done stays, and can be promoted. An ended job is left as it is."""
    require_write(actor)
    with tenant_transaction(actor):
        job = find_job(job_id, lock=True)
        if job.status in ACTIVE_JOB:
            items = JobItem.objects.filter(job_id=job_id)
            started = items.filter(status=ItemStatus.RUNNING)
            cancel_runs(actor, Run.objects.filter(id__in=started.values("run_id")))
            for run in Run.objects.filter(id__in=started.values("run_id"), status=Status.COMPLETED):
                record_outcome(job, items.get(source_id=run.source_id), run)
            items.filter(status__in=(ItemStatus.WAITING, ItemStatus.RUNNING)).update(status=ItemStatus.CANCELLED)
            end_job(actor, job, JobStatus.CANCELLED)
        return progress_of(job)


def promote_job(*, actor: Actor, job_id: UUID) -> Progress:
    """Make each of its completed runs current, but not for a source that has got another current run since.

    The first few seconds' worth is done at once, and workers do the rest. Call it outside any transaction.
    """
    return _switch(actor, job_id, Promotion.PROMOTING)


def roll_back_job(*, actor: Actor, job_id: UUID) -> Progress:
    """The reverse of `promote_job`, and also of a job that was no shadow."""
    return _switch(actor, job_id, Promotion.ROLLING_BACK)


def _switch(actor: Actor, job_id: UUID, promotion: Promotion) -> Progress:
    require_write(actor)
    with tenant_transaction(actor):
        job = find_job(job_id, lock=True)
        if job.status in ACTIVE_JOB:
            raise NeotomaError(Code.INTERPRETATION_IN_PROGRESS, f"The job is {job.status}. Wait for it, or cancel it.")
        job.promotion, job.due_at = promotion, timezone.now()
        job.save(update_fields=["promotion", "due_at"])
        append(actor, EventType.JOB_PROMOTION_ASKED, job_id, promotion=promotion)
    advance_job(actor, job_id)
    return get_job(actor=actor, job_id=job_id)
