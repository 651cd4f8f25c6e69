"""Reading jobs."""

from collections import Counter
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Count

from interpretation.models import ItemStatus, Job, JobItem, JobStatus, Promotion
from tenants.errors import not_found
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction

ACTIVE_JOB = (JobStatus.RUNNING, JobStatus.PAUSED)
SWITCHING = (Promotion.PROMOTING, Promotion.ROLLING_BACK)


@dataclass(frozen=True)
class Progress:
    """How many of a job's sources have each status, and how many of the completed ones each standing."""

    job: Job
    statuses: Counter[str]
    standings: Counter[str]


def get_job(*, actor: Actor, job_id: UUID) -> Progress:
    with tenant_transaction(actor):
        return progress_of(find_job(job_id))


def list_jobs(*, actor: Actor, page: PageRequest = FIRST_PAGE) -> tuple[list[Progress], str | None]:
    """Newest first, with the next cursor."""
    with tenant_transaction(actor):
        found = paginate(Job.objects.all(), page, "-id")
        return _progress_of_all(found.rows), found.next_cursor


def list_job_items(
    *,
    actor: Actor,
    job_id: UUID,
    status: ItemStatus | None = None,
    changed: bool | None = None,
    page: PageRequest = FIRST_PAGE,
) -> Page[JobItem]:
    """Oldest source first."""
    items = JobItem.objects.filter(job_id=job_id)
    if status is not None:
        items = items.filter(status=status)
    if changed is not None:
        items = items.exclude(changed_fields=0) if changed else items.filter(changed_fields=0)
    with tenant_transaction(actor):
        find_job(job_id)
        return paginate(items, page, "source_id")


def find_job(job_id: UUID, *, lock: bool = False) -> Job:
    """Within a transaction. Whoever changes a job or its items takes its lock first, before that of any source."""
    job = (Job.objects.select_for_update(no_key=True) if lock else Job.objects).filter(id=job_id).first()
    if job is None:
        raise not_found("reinterpretation")
    return job


def progress_of(job: Job) -> Progress:
    return _progress_of_all([job])[0]


def _progress_of_all(jobs: list[Job]) -> list[Progress]:
    progress = {job.id: Progress(job, Counter(), Counter()) for job in jobs}
    groups = JobItem.objects.filter(job_id__in=progress).values_list("job_id", "status", "standing")
    for job_id, status, standing, count in groups.annotate(count=Count("*")):
        progress[job_id].statuses[status] += count
        if standing:
            progress[job_id].standings[standing] += count
    return list(progress.values())


def is_settled(job: Job) -> bool:
    """Whether there is nothing to wait for now: it has ended or is paused, and is not being promoted or rolled back."""
    return job.status != JobStatus.RUNNING and job.promotion not in SWITCHING
