"""Runs."""

from collections.abc import Callable
from uuid import UUID

from django.http import HttpResponse, HttpResponseBase
from django.urls import path
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.diffing import diff_runs
from interpretation.models import Run
from interpretation.promoting import archive_run, promote_run
from interpretation.runs import get_run, list_run_observations, list_runs, text_of_run
from interpretation.starting import reinterpret, resume_run
from interpretation.waiting import wait_for_run
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.openapi import page_of, shape
from neotoma.api.views.sources import TEXT, text_download

RUN = {200: shape(shapes.Run)}


class Reinterpretation(inputs.Input):
    interpretation_config = inputs.Config(default=None, allow_null=True)
    shadow = fields.BooleanField(default=False, help_text="Change nothing until it is promoted.")


class DiffQuery(inputs.Paging):
    against = fields.UUIDField(
        default=None, help_text="The run before. By default the current one, or the one it replaced."
    )


class ReinterpretView(TenantView):
    @route("reinterpret", query=inputs.Wait, body=Reinterpretation, replies={201: shape(shapes.Run)})
    def post(self, request: Request, source_id: UUID) -> HttpResponse:
        """Read a source again. Its earlier observations stay in history, and corrections stay in force."""
        status, run = self.once(
            lambda: (201, presenters.run(self.actor, reinterpret(actor=self.actor, source_id=source_id, **self.body)))
        )
        return reply(self.after_wait(run, self.query["wait"]), status)


class SourceRunsView(TenantView):
    @route("listRuns", query=inputs.Paging, replies={200: page_of(shapes.Run)})
    def get(self, request: Request, source_id: UUID) -> HttpResponse:
        """A source's runs, newest first."""
        found = list_runs(actor=self.actor, source_id=source_id, page=self.page_request())
        return self.page(presenters.runs(self.actor, found.rows), found.next_cursor)


class RunView(TenantView):
    @route("getRun", query=inputs.Wait, replies=RUN)
    def get(self, request: Request, run_id: UUID) -> HttpResponse:
        """One run, with its first few entities."""
        return reply(
            presenters.run(self.actor, wait_for_run(actor=self.actor, run_id=run_id, seconds=self.query["wait"]))
        )


class RunObservationsView(TenantView):
    @route("listRunObservations", query=inputs.Paging, replies={200: page_of(shapes.Observation)})
    def get(self, request: Request, run_id: UUID) -> HttpResponse:
        """All that the run found, in the order of the source, with evidence."""
        found = list_run_observations(actor=self.actor, run_id=run_id, page=self.page_request())
        return self.page([presenters.observation(row) for row in found.rows], found.next_cursor)


class RunTextView(TenantView):
    @route("getRunText", replies=TEXT)
    def get(self, request: Request, run_id: UUID) -> HttpResponseBase:
        """The text that this run's evidence points into, also after a later run has replaced it."""
        source_id = get_run(actor=self.actor, run_id=run_id).source_id
        return text_download(request, self.actor, source_id, text_of_run(actor=self.actor, run_id=run_id))


class RunDiffView(TenantView):
    @route("diffRuns", query=DiffQuery, replies={200: page_of(shapes.FieldChange)})
    def get(self, request: Request, run_id: UUID) -> HttpResponse:
        """Each field that this run reads differently than another, and whether a correction hides that."""
        found = diff_runs(actor=self.actor, run_id=run_id, page=self.page_request(), **self.query)
        return self.page([presenters.field_change(each) for each in found.changes], found.next_cursor)


class _RunActionView(TenantView):
    def answer(self, act: Callable[..., Run], run_id: UUID) -> HttpResponse:
        status, run = self.once(lambda: (200, presenters.run(self.actor, act(actor=self.actor, run_id=run_id))))
        return reply(self.after_wait(run, self.query["wait"]), status)


class PromoteRunView(_RunActionView):
    @route("promoteRun", query=inputs.Wait, body=inputs.NoInput, replies=RUN)
    def post(self, request: Request, run_id: UUID) -> HttpResponse:
        """Make a completed run the current one. Promoting an earlier run rolls back."""
        return self.answer(promote_run, run_id)


class ResumeRunView(_RunActionView):
    @route("resumeRun", query=inputs.Wait, body=inputs.NoInput, replies=RUN)
    def post(self, request: Request, run_id: UUID) -> HttpResponse:
        """Go on with a failed run. No finished step is done, or paid for, again."""
        return self.answer(resume_run, run_id)


class ArchiveRunView(_RunActionView):
    @route("archiveRun", query=inputs.Wait, body=inputs.NoInput, replies=RUN)
    def post(self, request: Request, run_id: UUID) -> HttpResponse:
        """Set a run aside. An active one is cancelled, and a current one's facts leave. Promoting brings it back."""
        return self.answer(archive_run, run_id)


urlpatterns = [
    path("v1/runs/<uuid:run_id>/diff", RunDiffView.as_view()),
    path("v1/runs/<uuid:run_id>/promote", PromoteRunView.as_view()),
    path("v1/runs/<uuid:run_id>/resume", ResumeRunView.as_view()),
    path("v1/runs/<uuid:run_id>/archive", ArchiveRunView.as_view()),
    path("v1/sources/<uuid:source_id>/reinterpret", ReinterpretView.as_view()),
    path("v1/sources/<uuid:source_id>/runs", SourceRunsView.as_view()),
    path("v1/runs/<uuid:run_id>", RunView.as_view()),
    path("v1/runs/<uuid:run_id>/observations", RunObservationsView.as_view()),
    path("v1/runs/<uuid:run_id>/text", RunTextView.as_view()),
]
