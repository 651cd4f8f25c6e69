"""Runs."""

from uuid import UUID

from django.http import HttpResponse, HttpResponseBase
from django.urls import path
from rest_framework.request import Request

from interpretation.runs import list_run_observations, list_runs, text_of_run
from interpretation.starting import reinterpret
from interpretation.waiting import wait_for_run
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.openapi import page_of, shape
from neotoma.api.views.sources import TEXT, text_download


class Reinterpretation(inputs.Input):
    interpretation_config = inputs.Config(default=None, allow_null=True)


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
    @route("getRun", query=inputs.Wait, replies={200: shape(shapes.Run)})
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
        return text_download(request, text_of_run(actor=self.actor, run_id=run_id), run_id)


urlpatterns = [
    path("v1/sources/<uuid:source_id>/reinterpret", ReinterpretView.as_view()),
    path("v1/sources/<uuid:source_id>/runs", SourceRunsView.as_view()),
    path("v1/runs/<uuid:run_id>", RunView.as_view()),
    path("v1/runs/<uuid:run_id>/observations", RunObservationsView.as_view()),
    path("v1/runs/<uuid:run_id>/text", RunTextView.as_view()),
]
