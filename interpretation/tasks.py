"""Celery's entry points. Each is safe to deliver twice."""

from uuid import UUID

from celery import shared_task

from interpretation.executing import work_once
from interpretation.late_storing import STORE_TASK, store_queued_upload
from interpretation.models import Lane
from interpretation.queue import WORK_TASK, wake_worker


@shared_task(name=WORK_TASK)
def work(lane: str, keep_going: bool = False) -> None:
    if work_once(Lane(lane)) and keep_going:
        wake_worker(lane, keep_going=True)


@shared_task(name=STORE_TASK)
def store(user_id: str, source_id: str) -> None:
    store_queued_upload(UUID(user_id), UUID(source_id))
