"""Reinterpreting many sources at once."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from uuid import UUID

from django.db import InterfaceError, OperationalError
from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.jobs.managing import cancel_job, promote_job, roll_back_job, start_job
from interpretation.jobs.queries import Progress, list_job_items, list_jobs
from interpretation.jobs.selecting import CONFIG_KEYS
from interpretation.jobs.waiting import wait_for_job
from interpretation.models import ItemStatus
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.openapi import page_of, shape
from neotoma.api.views.runs import Reinterpretation
from tenants.errors import NeotomaError

JOB = {200: shape(shapes.Job)}


@extend_schema_field(
    {
        "type": "object",
        "description": "All conditions must hold. An empty one takes every source that is not archived.",
        "additionalProperties": False,
        "properties": {
            "source_ids": {"type": "array", "items": {"type": "string", "format": "uuid"}},
            "entity_type": {"type": "string", "description": "The current run found one of this type."},
            "mime_type": {"type": "string"},
            "created_after": {"type": "string", "description": "Uploaded at or after this date or time."},
            "created_before": {"type": "string"},
            **{key: {"type": "string", "description": "In the current run's config."} for key in CONFIG_KEYS},
            "failed": {"type": "boolean", "description": "The last run failed."},
            "needs_review": {"type": "boolean", "description": "The current run needs review."},
            "unread": {"type": "boolean", "description": "There is no current run."},
        },
    }
)
class SourceFilter(inputs.JsonObject):
    pass


class NewJob(Reinterpretation):
    filter = SourceFilter()


class ItemFilters(inputs.Paging):
    status = fields.ChoiceField(ItemStatus.values, default=None)
    changed = fields.BooleanField(default=None, allow_null=True)


class _JobView(TenantView):
    def answer(self, act: Callable[[], Progress], status: int = 200, *, atomic: bool = True) -> HttpResponse:
        status, job = self.once(lambda: (status, presenters.job(act())), atomic=atomic)
        if seconds := self.query.get("wait"):
            # An outage now must not hide what was done, or the caller would start a second job.
            with suppress(NeotomaError, OperationalError, InterfaceError):
                waited = wait_for_job(actor=self.actor.reading(), job_id=UUID(job["job_id"]), seconds=seconds)
                job = presenters.job(waited)
        return reply(job, status)


class JobsView(_JobView):
    @route("listReinterpretations", query=inputs.Paging, replies={200: page_of(shapes.Job)})
    def get(self, request: Request) -> HttpResponse:
        """Newest first."""
        jobs, next_cursor = list_jobs(actor=self.actor, page=self.page_request())
        return self.page([presenters.job(each) for each in jobs], next_cursor)

    @route("startReinterpretation", query=inputs.Wait, body=NewJob, replies={201: shape(shapes.Job)})
    def post(self, request: Request) -> HttpResponse:
        """Read again, in the background, every source that matches now. With `shadow`, nothing changes yet."""
        return self.answer(partial(start_job, actor=self.actor, **self.body), 201)


class JobView(TenantView):
    @route("getReinterpretation", query=inputs.Wait, replies=JOB)
    def get(self, request: Request, job_id: UUID) -> HttpResponse:
        """Its progress, and a summary of what its runs change. A wait also ends when it pauses."""
        return reply(presenters.job(wait_for_job(actor=self.actor, job_id=job_id, seconds=self.query["wait"])))


class JobItemsView(TenantView):
    @route("listReinterpretationItems", query=ItemFilters, replies={200: page_of(shapes.JobItem)})
    def get(self, request: Request, job_id: UUID) -> HttpResponse:
        """Its sources, each with its run. That run's diff has the details."""
        found = list_job_items(actor=self.actor, job_id=job_id, page=self.page_request(), **self.query)
        return self.page([presenters.job_item(row) for row in found.rows], found.next_cursor)


class CancelJobView(_JobView):
    @route("cancelReinterpretation", body=inputs.NoInput, replies=JOB)
    def post(self, request: Request, job_id: UUID) -> HttpResponse:
        """Stop it. The runs that have completed stay, and can be promoted."""
        return self.answer(partial(cancel_job, actor=self.actor, job_id=job_id))


class PromoteJobView(_JobView):
    @route("promoteReinterpretation", query=inputs.Wait, body=inputs.NoInput, replies=JOB)
    def post(self, request: Request, job_id: UUID) -> HttpResponse:
        """Make all its completed runs current. A large job answers `promoting`, and goes on in the background."""
        return self.answer(partial(promote_job, actor=self.actor, job_id=job_id), atomic=False)


class RollBackJobView(_JobView):
    @route("rollBackReinterpretation", query=inputs.Wait, body=inputs.NoInput, replies=JOB)
    def post(self, request: Request, job_id: UUID) -> HttpResponse:
        """Return each of its sources to the run that was current before."""
        return self.answer(partial(roll_back_job, actor=self.actor, job_id=job_id), atomic=False)


urlpatterns = [
    path("v1/reinterpretations", JobsView.as_view()),
    path("v1/reinterpretations/<uuid:job_id>", JobView.as_view()),
    path("v1/reinterpretations/<uuid:job_id>/items", JobItemsView.as_view()),
    path("v1/reinterpretations/<uuid:job_id>/cancel", CancelJobView.as_view()),
    path("v1/reinterpretations/<uuid:job_id>/promote", PromoteJobView.as_view()),
    path("v1/reinterpretations/<uuid:job_id>/rollback", RollBackJobView.as_view()),
]
