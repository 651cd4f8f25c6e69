"""Moving a job on, one source to a transaction. Doing it twice, or from two processes at once, does no harm."""

import time
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from interpretation.jobs.queries import ACTIVE_JOB, SWITCHING, find_job
from interpretation.jobs.tallying import record_outcome
from interpretation.models import ACTIVE, ItemStatus, Job, JobItem, JobStatus, Lane, Promotion, Run, Standing
from interpretation.promoting import make_current
from interpretation.queue import due_jobs, wake_worker
from interpretation.starting import lock_idle_source, resume_run, start_run
from interpretation.waiting import announce_end
from ledger.events import EventType, append
from ledger.tracing import traced
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, operator_transaction, savepoint, tenant_transaction

TURN_SECONDS = 5
# A run that ended in one of these is resumed, so that a restart costs a job nothing.
PASSING_FAULTS = (Code.WORKER_LOST, Code.UNAVAILABLE, Code.MODEL_UNAVAILABLE)
MAX_RETRIES = 3
EXHAUSTED_PAUSE_SECONDS = 300


def advance_due_job() -> bool:
    """Give a turn to the job that has waited longest. False if none is due."""
    with operator_transaction():
        due = due_jobs().order_by("due_at").values_list("user_id", "id").first()
    if due is not None:
        advance_job(Actor.system(due[0]), due[1])
    return due is not None


def advance_job(actor: Actor, job_id: UUID) -> None:
    """Until it has to wait or its turn is over. Then it is left due, for the next worker."""
    deadline = time.monotonic() + TURN_SECONDS
    try:
        while _step(actor, job_id):
            if time.monotonic() > deadline:
                wake_worker(Lane.BULK)
                return
    except Exception:
        # Left due, a job that cannot go on would take every turn from the others.
        with tenant_transaction(actor):
            Job.objects.filter(id=job_id).exclude(due_at=None).update(due_at=_after(settings.SWEEP_INTERVAL))
        raise


def end_job(actor: Actor, job: Job, status: JobStatus) -> None:
    job.status, job.completed_at = status, timezone.now()
    job.due_at = job.pause_code = job.pause_detail = None
    job.save()
    append(actor, EventType.JOB_ENDED, job.id, status=status)
    transaction.on_commit(partial(announce_end, job.id))


def _step(actor: Actor, job_id: UUID) -> bool:
    """Whether there may be more to do at once."""
    with tenant_transaction(actor):
        job = find_job(job_id, lock=True)
        if job.status in ACTIVE_JOB:
            moved = _Turn(actor, job).read_next()
        else:
            moved = job.promotion in SWITCHING and _Turn(actor, job).switch_next()
        if moved and job.status != JobStatus.PAUSED:
            job.due_at = timezone.now()
        job.save()
    return moved


def _after(seconds: float) -> datetime:
    return timezone.now() + timedelta(seconds=seconds)


class _Turn:
    def __init__(self, actor: Actor, job: Job) -> None:
        self._actor, self._job = actor, job
        self._items = JobItem.objects.filter(job_id=job.id).order_by("source_id")

    def read_next(self) -> bool:
        job = self._job
        started = self._items.filter(status=ItemStatus.RUNNING)
        waiting = self._items.filter(status=ItemStatus.WAITING, standing="")
        if run := Run.objects.filter(id__in=started.values("run_id")).exclude(status__in=ACTIVE).first():
            self._settle(self._items.get(source_id=run.source_id), run)
            return True
        if job.status == JobStatus.PAUSED and job.due_at and job.due_at > timezone.now():
            return False
        if started.count() < settings.JOB_WINDOW and (item := _idle(waiting).first()):
            return self._start(item)
        if started.exists() or waiting.exists():
            job.due_at = _after(settings.SWEEP_INTERVAL)
        else:
            end_job(self._actor, job, JobStatus.COMPLETED)
        return False

    def switch_next(self) -> bool:
        job = self._job
        forward = job.promotion == Promotion.PROMOTING
        left = self._items.filter(
            status=ItemStatus.COMPLETED, standing=Standing.SHADOW if forward else Standing.PROMOTED
        )
        if item := _idle(left).first():
            self._switch(item, forward=forward)
            return True
        if left.exists():
            job.due_at = _after(settings.SWEEP_INTERVAL)
        else:
            job.promotion, job.due_at = Promotion.PROMOTED if forward else Promotion.ROLLED_BACK, None
            transaction.on_commit(partial(announce_end, job.id))
        return False

    def _settle(self, item: JobItem, run: Run) -> None:
        if run.error_code == Code.MODEL_ACCOUNT_EXHAUSTED:
            self._pause(NeotomaError(Code(run.error_code), run.error_message or ""), EXHAUSTED_PAUSE_SECONDS)
        elif run.error_code in PASSING_FAULTS and item.retries < MAX_RETRIES:
            item.retries += 1
        else:
            record_outcome(self._job, item, run)
            return
        item.status = ItemStatus.WAITING
        item.save()

    def _start(self, item: JobItem) -> bool:
        job = self._job
        try:
            with savepoint(), traced(job.trace_id):
                if item.run_id is None:
                    source = lock_idle_source(item.source_id)
                    config = job.interpretation_config
                    item.run_id = start_run(self._actor, source, config, Lane.BULK, shadow=job.shadow, job_id=job.id).id
                elif Run.objects.filter(id=item.run_id).exclude(error_code=None).exists():
                    resume_run(actor=self._actor, run_id=item.run_id)
            item.status = ItemStatus.RUNNING
        except NeotomaError as error:
            if error.code == Code.INTERPRETATION_QUOTA_EXCEEDED:
                self._pause(error, settings.SWEEP_INTERVAL)
                return False
            if error.code != Code.INTERPRETATION_IN_PROGRESS:
                item.status, item.error_code = ItemStatus.SKIPPED, error.code
        item.save()
        if job.status == JobStatus.PAUSED:
            job.status, job.pause_code, job.pause_detail = JobStatus.RUNNING, None, None
            append(self._actor, EventType.JOB_CONTINUED, job.id)
        return True

    def _pause(self, cause: NeotomaError, seconds: float) -> None:
        job = self._job
        if job.pause_code != cause.code:
            append(self._actor, EventType.JOB_PAUSED, job.id, code=cause.code)
            transaction.on_commit(partial(announce_end, job.id))
        job.status, job.pause_code, job.pause_detail = JobStatus.PAUSED, cause.code, cause.detail
        job.due_at = _after(seconds)

    def _switch(self, item: JobItem, *, forward: bool) -> None:
        old, new = (item.before_run_id, item.run_id) if forward else (item.run_id, item.before_run_id)
        try:
            with savepoint():
                source = lock_idle_source(item.source_id)
                run = Run.objects.get(id=new) if new else None
                # Someone has decided about this source since, by another run or by archiving this one.
                if source.current_run_id not in (old, new) or (forward and run and run.archived_at):
                    item.standing = Standing.OVERTAKEN
                else:
                    make_current(self._actor, source, run)
                    item.standing = Standing.PROMOTED if forward else Standing.SHADOW
        except NeotomaError as error:
            if error.code == Code.UNAVAILABLE:
                raise
            if error.code != Code.INTERPRETATION_IN_PROGRESS:
                item.standing, item.error_code = Standing.OVERTAKEN, error.code
        item.save()


def _idle(items: QuerySet[JobItem]) -> QuerySet[JobItem]:
    return items.exclude(Exists(Run.objects.filter(source_id=OuterRef("source_id"), status__in=ACTIVE)))
