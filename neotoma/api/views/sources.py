"""Sources."""

from collections.abc import Callable
from functools import partial
from uuid import UUID

from django.http import HttpResponse, HttpResponseBase
from django.urls import path
from rest_framework.request import Request

from interpretation.runs import text_of_source
from ledger.access import record_access
from ledger.events import EventType
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.downloads import download
from neotoma.api.idempotency import Outcome
from neotoma.api.openapi import BINARY, page_of, shape
from neotoma.api.views.ingest import UploadView
from neotoma.auditing.one_source import verify_source
from observations.source_facts import archive_source, restore_source
from sources import artifacts
from sources.content import read_content
from sources.queries import get_source, list_sources
from tenants.scope import Actor

TEXT = {(200, "text/plain"): {"type": "string"}, (206, "text/plain"): {"type": "string"}, 304: None}


def _recorder(actor: Actor, source_id: UUID, part: str) -> Callable[[list[int] | None], None]:
    return lambda span: record_access(actor, EventType.SOURCE_DOWNLOADED, source_id, part=part, range=span)


def text_download(request: Request, actor: Actor, source_id: UUID, text: artifacts.Pointer) -> HttpResponseBase:
    """Recorded as a download of the source that the text was read from."""
    return download(
        request,
        partial(artifacts.stream, text, "text", source_id),
        record=_recorder(actor, source_id, "text"),
        size=text.size_bytes,
        digest=text.hash,
        media_type="text/plain; charset=utf-8",
    )


class SourcesView(UploadView):
    @route("listSources", query=inputs.SourceFilters, replies={200: page_of(shapes.Source)})
    def get(self, request: Request) -> HttpResponse:
        """Newest first."""
        found = list_sources(actor=self.actor, page=self.page_request(), **self.query)
        return self.page([presenters.source(row) for row in found.rows], found.next_cursor)


class SourceView(TenantView):
    @route("getSource", replies={200: shape(shapes.Source)})
    def get(self, request: Request, source_id: UUID) -> HttpResponse:
        """One source, archived or not."""
        return reply(presenters.source(get_source(actor=self.actor, source_id=source_id)))

    @route("archiveSource", replies={200: shape(shapes.Source)})
    def delete(self, request: Request, source_id: UUID) -> HttpResponse:
        """Archive it: its facts leave the entities, and nothing is destroyed."""
        return reply(presenters.source(archive_source(actor=self.actor, source_id=source_id)))


class RestoreSourceView(TenantView):
    @route("restoreSource", body=inputs.NoInput, replies={200: shape(shapes.Source)})
    def post(self, request: Request, source_id: UUID) -> HttpResponse:
        """Bring an archived source's facts back."""
        return self.reply_once(lambda: (200, presenters.source(restore_source(actor=self.actor, source_id=source_id))))


class VerifySourceView(TenantView):
    @route("verifySource", body=inputs.NoInput, replies={200: shape(shapes.VerifiedSource)})
    def post(self, request: Request, source_id: UUID) -> HttpResponse:
        """Hash the original and its artifacts again. Uploading the right bytes repairs a damaged original."""

        def verify() -> Outcome:
            verified = verify_source(actor=self.actor, source_id=source_id)
            problems = [presenters.problem(each) for each in verified.problems]
            return 200, shapes.VerifiedSource(
                **presenters.source(verified.source), intact=not problems, problems=problems
            )

        return self.reply_once(verify, atomic=False)


class SourceContentView(TenantView):
    @route("downloadSource", replies={(200, "*/*"): BINARY, (206, "*/*"): BINARY, 304: None})
    def get(self, request: Request, source_id: UUID) -> HttpResponseBase:
        """The original bytes. Takes Range, If-Range and If-None-Match; the ETag is their SHA-256."""
        source = get_source(actor=self.actor, source_id=source_id)
        source.require_bytes()
        return download(
            request,
            lambda start, length: read_content(actor=self.actor, source=source, start=start, length=length),
            record=_recorder(self.actor, source_id, "content"),
            size=source.byte_size,
            digest=source.content_hash,
            media_type=source.mime_type,
            file_name=source.file_name or source.content_hash,
        )


class SourceTextView(TenantView):
    @route("getSourceText", replies=TEXT)
    def get(self, request: Request, source_id: UUID) -> HttpResponseBase:
        """The text as the current run read it. Evidence spans point into it."""
        return text_download(request, self.actor, source_id, text_of_source(actor=self.actor, source_id=source_id))


urlpatterns = [
    path("v1/sources", SourcesView.as_view()),
    path("v1/sources/<uuid:source_id>", SourceView.as_view()),
    path("v1/sources/<uuid:source_id>/content", SourceContentView.as_view()),
    path("v1/sources/<uuid:source_id>/text", SourceTextView.as_view()),
    path("v1/sources/<uuid:source_id>/restore", RestoreSourceView.as_view()),
    path("v1/sources/<uuid:source_id>/verify", VerifySourceView.as_view()),
]
