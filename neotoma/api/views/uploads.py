"""Resumable uploads."""

import re
from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request

from interpretation.config import check_config
from interpretation.ingest import IngestOptions
from interpretation.ways_in import complete_upload, open_upload
from neotoma import presenters, shapes
from neotoma.api import bodies, inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.openapi import BINARY, shape
from neotoma.api.views.ingest import INGESTED, IngestingView
from sources.upload_sessions import cancel_upload, get_upload, write_chunk
from tenants.errors import Code, NeotomaError

_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,19})-([0-9]{1,19})/([0-9]{1,19}|\*)")


class UploadsView(TenantView):
    @route("openUpload", body=inputs.NewUpload, replies={201: shape(shapes.Upload)})
    def post(self, request: Request) -> HttpResponse:
        """Begin a resumable upload. Its size counts against the storage quota from now on."""
        options = IngestOptions.given(self.body | inputs.FileOptions.parse(self.body.get("options") or {}))
        check_config(self.actor, options.interpretation_config)
        size = self.body["byte_size"]
        status, body = self.once(
            lambda: (201, presenters.upload(open_upload(actor=self.actor, byte_size=size, options=options)))
        )
        return reply(body, status)


class UploadSessionView(TenantView):
    @route("getUpload", replies={200: shape(shapes.Upload)})
    def get(self, request: Request, upload_id: UUID) -> HttpResponse:
        """The offset to continue from."""
        return reply(presenters.upload(get_upload(actor=self.actor, upload_id=upload_id)))

    @route(
        "sendChunk",
        replies={200: shape(shapes.Upload)},
        request={"application/octet-stream": BINARY},
        headers=(OpenApiParameter("Content-Range", location="header", required=True, description="bytes 0-1023/4096"),),
    )
    def patch(self, request: Request, upload_id: UUID) -> HttpResponse:
        """Add the next bytes. A chunk is kept whole or not at all, and may be sent again."""
        match = _CONTENT_RANGE.fullmatch(request.META.get("HTTP_CONTENT_RANGE", "").strip())
        if match is None or int(match[2]) < int(match[1]):
            raise NeotomaError(Code.INVALID_REQUEST, "Send a header such as `Content-Range: bytes 0-1023/4096`.")
        session = write_chunk(
            actor=self.actor,
            upload_id=upload_id,
            start=int(match[1]),
            length=int(match[2]) - int(match[1]) + 1,
            chunks=bodies.body_chunks(request),
            byte_size=None if match[3] == "*" else int(match[3]),
        )
        return reply(presenters.upload(session))

    @route("cancelUpload", replies={204: None})
    def delete(self, request: Request, upload_id: UUID) -> HttpResponse:
        """Discard the bytes sent so far, and free the quota."""
        cancel_upload(actor=self.actor, upload_id=upload_id)
        return HttpResponse(status=204)


class CompleteUploadView(IngestingView):
    @route("completeUpload", query=inputs.Wait, body=inputs.NoInput, replies=INGESTED)
    def post(self, request: Request, upload_id: UUID) -> HttpResponse:
        """Ingest the uploaded bytes, and answer as a plain upload would."""
        outcome = self.once(lambda: self.outcome(complete_upload(actor=self.actor, upload_id=upload_id)), atomic=False)
        return self.reply_after_wait(outcome)


urlpatterns = [
    path("v1/uploads", UploadsView.as_view()),
    path("v1/uploads/<uuid:upload_id>", UploadSessionView.as_view()),
    path("v1/uploads/<uuid:upload_id>/complete", CompleteUploadView.as_view()),
]
