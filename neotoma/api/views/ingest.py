"""The routes that take files in."""

import time
from typing import Any

from django.conf import settings
from django.http import HttpResponse
from django.urls import path
from rest_framework.request import Request

from interpretation.ingest import Ingested, IngestOptions, ingest_received
from interpretation.ways_in import ingest_batch, ingest_url
from neotoma import presenters, shapes
from neotoma.api import bodies, inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.idempotency import Outcome
from neotoma.api.multipart import FilePart, read_form
from neotoma.api.openapi import BINARY, shape
from sources.details import usable_mime_type
from sources.receiving import Received, receiving
from tenants.errors import Code, NeotomaError

INGESTED = {201: shape(shapes.Ingested), 200: shape(shapes.Ingested)}
_JSON_TEXT = {"type": "string", "contentMediaType": "application/json"}
_FORM_OPTIONS = {
    "interpret": {"type": "boolean"},
    "interpretation_config": _JSON_TEXT,
    "source_metadata": _JSON_TEXT,
    "source_agent_id": {"type": "string"},
}


def _form(**properties: object) -> dict[str, Any]:
    return {"type": "object", "required": ["file"], "properties": properties | _FORM_OPTIONS}


class IngestingView(TenantView):
    def outcome(self, ingested: Ingested) -> Outcome:
        return 200 if ingested.deduplicated else 201, presenters.ingested(self.actor, ingested)

    def reply_after_wait(self, outcome: Outcome) -> HttpResponse:
        status, body = outcome
        self.await_runs([body])
        return reply(body, status)

    def await_runs(self, results: list[Any]) -> None:
        """Bring the runs in these replies up to date, within the one `wait` of the request."""
        deadline = time.monotonic() + self.query["wait"]
        for result in results:
            if result.get("interpretation"):
                result["interpretation"] = run = self.after_wait(result["interpretation"], deadline - time.monotonic())
                if run["current"]:
                    result["current_run_id"] = run["run_id"]


class UploadView(IngestingView):
    @route(
        "ingest",
        query=inputs.UploadQuery,
        replies=INGESTED,
        request={
            "application/octet-stream": BINARY,
            "multipart/form-data": _form(file=BINARY, file_name={"type": "string"}, mime_type={"type": "string"}),
            "application/json": inputs.InlineUpload,
        },
    )
    def post(self, request: Request) -> HttpResponse:
        """Store a file and have it read. Answers 201, or 200 if these bytes are already stored.

        With `file_name` in the query, the body is the file itself, whatever its content type. Otherwise it is a form
        with a `file` part, or JSON with `content` or `external_url`.
        """
        media_type = usable_mime_type(request.content_type)
        if "file_name" in self.query:
            return self.reply_after_wait(self._raw(media_type))
        if media_type == "multipart/form-data":
            return self.reply_after_wait(self._multipart())
        if media_type == "application/json":
            return self.reply_after_wait(self._inline())
        raise NeotomaError(
            Code.INVALID_REQUEST,
            "Send the file as the body with `?file_name=`, as the `file` part of multipart/form-data, "
            "or as application/json with `content` or `external_url`.",
        )

    def _raw(self, media_type: str | None) -> Outcome:
        options = IngestOptions.given(self.query).with_hints(None, media_type)
        with receiving(self.actor) as receiver:
            received = receiver.receive(bodies.body_chunks(self.request), bodies.declared_length(self.request))
            return self._ingest(received, options)

    def _multipart(self) -> Outcome:
        with receiving(self.actor) as receiver:
            form = read_form(self.request.content_type, bodies.body_chunks(self.request), receiver, max_files=None)
            (part,) = form.files
            assert isinstance(part.content, Received)
            given = self.query | inputs.FileOptions.parse(form.fields)
            return self._ingest(part.content, IngestOptions.given(given).with_hints(part.file_name, part.mime_type))

    def _inline(self) -> Outcome:
        given = inputs.InlineUpload.parse(bodies.json_object(bodies.small_body(self.request)))
        if ("content" in given) == ("external_url" in given):
            raise NeotomaError(Code.INVALID_REQUEST, "Give either `content`, in base64, or `external_url`.")
        options = IngestOptions.given(self.query | given)
        if url := given.get("external_url"):
            return self.once(
                lambda: self.outcome(ingest_url(actor=self.actor, url=url, options=options)),
                content=given,
                atomic=False,
            )
        content = bodies.decode_base64(given["content"], "content")
        with receiving(self.actor) as receiver:
            return self._ingest(receiver.receive([content]), options)

    def _ingest(self, received: Received, options: IngestOptions) -> Outcome:
        return self.once(
            lambda: self.outcome(ingest_received(self.actor, received, options)),
            content=[received.content_hash, options.as_given()],
            atomic=False,
        )


class BatchView(IngestingView):
    @route(
        "ingestBatch",
        query=inputs.BatchQuery,
        replies={200: shape(shapes.BatchResults)},
        request={"multipart/form-data": _form(file={"type": "array", "items": BINARY})},
    )
    def post(self, request: Request) -> HttpResponse:
        """Store many files. Each gets a result, in order: what a single upload would answer, or an `error`."""
        with receiving(self.actor) as receiver:
            body = bodies.body_chunks(request)
            form = read_form(request.content_type, body, receiver, max_files=settings.MAX_BATCH_FILES)
            options = IngestOptions.given(self.query | inputs.BatchOptions.parse(form.fields))
            contents = [(part.file_name, getattr(part.content, "content_hash", None)) for part in form.files]
            status, results = self.once(
                lambda: self._ingest_all(form.files, options), content=[contents, options.as_given()], atomic=False
            )
        self.await_runs(results["results"])
        return reply(results, status)

    def _ingest_all(self, parts: list[FilePart], options: IngestOptions) -> Outcome:
        outcomes = ingest_batch(actor=self.actor, batch=[_batch_file(part, options) for part in parts])
        results = [
            presenters.ingested(self.actor, outcome)
            if isinstance(outcome, Ingested)
            else shapes.Refused(file_name=part.file_name, error=presenters.error(outcome))
            for part, outcome in zip(parts, outcomes, strict=True)
        ]
        return 200, shapes.BatchResults(results=results)


def _batch_file(part: FilePart, options: IngestOptions) -> tuple[Received, IngestOptions] | NeotomaError:
    if isinstance(part.content, NeotomaError):
        return part.content
    try:
        return part.content, options.with_hints(part.file_name, part.mime_type)
    except NeotomaError as refusal:
        return refusal


urlpatterns = [
    path("v1/sources/batch", BatchView.as_view()),
]
