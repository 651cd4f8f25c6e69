"""What a run leaves for an audit: its events, its snapshot, its artifacts and its context manifests."""

from functools import partial
from uuid import UUID

from django.http import HttpResponse, HttpResponseBase
from django.urls import path
from rest_framework.request import Request

from interpretation.replay.events import run_events, run_snapshot
from interpretation.replay.snapshot import json_schema
from interpretation.run_artifacts import get_artifact, list_artifacts, list_manifests
from interpretation.steps.keeping import pointer_of
from ledger.access import record_access
from ledger.events import EventType
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import PublicView, TenantView, route
from neotoma.api.downloads import download
from neotoma.api.openapi import BINARY, page_of
from sources import artifacts

NDJSON, JSON_SCHEMA = "application/x-ndjson", "application/schema+json"


class RunEventsView(TenantView):
    @route("getRunEvents", replies={(200, NDJSON): {"type": "string"}})
    def get(self, request: Request, run_id: UUID) -> HttpResponse:
        """One event to a line, as /schemas/event.schema.json describes."""
        return HttpResponse(run_events(actor=self.actor, run_id=run_id), content_type=NDJSON)


class RunSnapshotView(TenantView):
    @route("getRunSnapshot", replies={200: {"type": "object"}})
    def get(self, request: Request, run_id: UUID) -> HttpResponse:
        """What replaying the events gives, as /schemas/snapshot.schema.json describes."""
        return HttpResponse(run_snapshot(actor=self.actor, run_id=run_id), content_type="application/json")


class EventSchemaView(PublicView):
    @route("getEventSchema", replies={(200, JSON_SCHEMA): {"type": "object"}}, public=True)
    def get(self, request: Request) -> HttpResponse:
        """The JSON Schema of a line of events.ndjson."""
        return HttpResponse(json_schema("event"), content_type=JSON_SCHEMA)


class SnapshotSchemaView(PublicView):
    @route("getSnapshotSchema", replies={(200, JSON_SCHEMA): {"type": "object"}}, public=True)
    def get(self, request: Request) -> HttpResponse:
        """The JSON Schema of snapshot.json."""
        return HttpResponse(json_schema("snapshot"), content_type=JSON_SCHEMA)


class RunArtifactsView(TenantView):
    @route("listRunArtifacts", query=inputs.Paging, replies={200: page_of(shapes.Artifact)})
    def get(self, request: Request, run_id: UUID) -> HttpResponse:
        """The outputs of its steps: text, findings, OCR pages, prompts and raw replies."""
        found = list_artifacts(actor=self.actor, run_id=run_id, page=self.page_request())
        return self.page([presenters.artifact(row) for row in found.rows], found.next_cursor)


class RunArtifactView(TenantView):
    @route("downloadRunArtifact", replies={(200, "*/*"): BINARY, (206, "*/*"): BINARY, 304: None})
    def get(self, request: Request, run_id: UUID, artifact_id: UUID) -> HttpResponseBase:
        """An artifact's bytes."""
        artifact = get_artifact(actor=self.actor, run_id=run_id, artifact_id=artifact_id)
        return download(
            request,
            partial(artifacts.stream, pointer_of(artifact), "artifact", artifact_id),
            record=lambda _: record_access(self.actor, EventType.ARTIFACT_DOWNLOADED, artifact_id, run_id=run_id),
            size=artifact.size_bytes,
            digest=artifact.hash,
            media_type=artifact.mime_type,
        )


class RunManifestsView(TenantView):
    @route("listRunManifests", query=inputs.Paging, replies={200: page_of(shapes.ContextManifest)})
    def get(self, request: Request, run_id: UUID) -> HttpResponse:
        """For each model call, which chunks were in the window, and why."""
        found = list_manifests(actor=self.actor, run_id=run_id, page=self.page_request())
        return self.page([presenters.context_manifest(row) for row in found.rows], found.next_cursor)


urlpatterns = [
    path("v1/runs/<uuid:run_id>/events.ndjson", RunEventsView.as_view()),
    path("v1/runs/<uuid:run_id>/snapshot.json", RunSnapshotView.as_view()),
    path("v1/runs/<uuid:run_id>/artifacts", RunArtifactsView.as_view()),
    path("v1/runs/<uuid:run_id>/artifacts/<uuid:artifact_id>", RunArtifactView.as_view()),
    path("v1/runs/<uuid:run_id>/manifests", RunManifestsView.as_view()),
    path("schemas/event.schema.json", EventSchemaView.as_view()),
    path("schemas/snapshot.schema.json", SnapshotSchemaView.as_view()),
]
