"""Celery's entry points. Each is safe to deliver twice."""

from uuid import UUID

from celery import current_app, shared_task

from interpretation.executing import work_once
from interpretation.late_storing import STORE_TASK, store_queued_upload
from interpretation.models import Lane
from interpretation.queue import WAKE_UPS_AFTER_A_RUN, WORK_TASK, wake_for_waiting_runs


@shared_task(name=WORK_TASK)
def work(lane: str) -> None:
    # A worker has one process more than any one tenant may use, so another's file or a retry finds one free.
    if work_once(Lane(lane), share=max(1, current_app.conf.worker_concurrency - 1)):
        wake_for_waiting_runs(WAKE_UPS_AFTER_A_RUN)


@shared_task(name=STORE_TASK)
def store(user_id: str, source_id: str) -> None:
    store_queued_upload(UUID(user_id), UUID(source_id))
