"""The files of a package."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

import orjson
from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.handover.gathering import add_matching, add_upload
from interpretation.ingest import IngestOptions
from neotoma import presenters, shapes
from neotoma.api import bodies, inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.idempotency import Outcome
from neotoma.api.multipart import read_form
from neotoma.api.openapi import BINARY, page_of, shape
from sources.details import usable_mime_type
from sources.packages.filling import Entry, add_file, add_files, remove_file, require_within_limit
from sources.packages.queries import get_package, list_files
from sources.receiving import Received, receiving
from tenants.errors import Code, NeotomaError, invalid

_TEXT = {"type": "string"}
_UPLOAD = {
    "type": "object",
    "required": ["file"],
    "properties": {"file": BINARY, "relative_path": _TEXT, "interpret": {"type": "boolean"}}
    | dict.fromkeys(("file_name", "mime_type", "interpretation_config", "source_metadata", "source_agent_id"), _TEXT),
}


class NewPackageFile(inputs.Input):
    source_id = fields.UUIDField()
    relative_path = inputs.Text(required=False, allow_null=True, help_text="The source's own name, unless given.")


class PackageUpload(inputs.FileOptions):
    relative_path = inputs.Text(required=False)


@extend_schema_field(
    {
        "type": "array",
        "items": {
            "type": "object",
            "required": ["source_id"],
            "properties": {"source_id": {"type": "string", "format": "uuid"}, "relative_path": _TEXT},
        },
    }
)
class Entries(inputs.AnyValue):
    def to_internal_value(self, data: Any) -> list[Entry]:
        if not isinstance(data, list) or not all(isinstance(each, dict) for each in data):
            raise fields.ValidationError("Must be a list of {source_id, relative_path}.")
        require_within_limit(len(data))
        return [self._entry(number, each) for number, each in enumerate(data)]

    @staticmethod
    def _entry(number: int, given: dict[str, Any]) -> Entry:
        try:
            return Entry(**NewPackageFile.parse(given))
        except NeotomaError as refusal:
            raise invalid(f"files.{number}", f"is wrong. {refusal.detail.removesuffix('.')}") from None


class MatchingEntities(inputs.Input):
    entity_type = fields.CharField(required=False)
    needs_review = fields.BooleanField(required=False, allow_null=True)

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        values, others = inputs.split_prefixed(data, "field.")
        for name, value in values.items():
            if isinstance(value, bool | float) or (isinstance(value, int) and value.bit_length() < 64):
                values[name] = orjson.dumps(value).decode()
            elif not isinstance(value, str):
                raise invalid(f"field.{name:.80}", "must be a string, a number, true or false")
        return super().parse(others) | {"fields": values}


class ManyPackageFiles(inputs.Input):
    files = Entries(required=False)
    filter = inputs.JsonObject(
        required=False,
        help_text="`entity_type`, `needs_review` and `field.NAME` (.gte, .lte), as in the list of entities.",
    )
    folder = inputs.Text(required=False, allow_null=True, help_text="Goes before each path.")


class PackageFilesView(TenantView):
    @route("listPackageFiles", query=inputs.Paging, replies={200: page_of(shapes.PackageFile)})
    def get(self, request: Request, package_id: UUID) -> HttpResponse:
        """By path. A file's bytes are at /v1/sources/{source_id}/content."""
        members, next_cursor = list_files(actor=self.actor, package_id=package_id, page=self.page_request())
        return self.page([presenters.package_file(member) for member in members], next_cursor)

    @route(
        "addPackageFile",
        replies={201: shape(shapes.PackageFile), 200: shape(shapes.PackageFile)},
        request={"application/json": NewPackageFile, "multipart/form-data": _UPLOAD},
    )
    def post(self, request: Request, package_id: UUID) -> HttpResponse:
        """Add a source, or upload a file as a source and add that. Answers 200 if the package has it there already."""
        is_upload = usable_mime_type(request.content_type) == "multipart/form-data"
        status, body = self._upload(package_id) if is_upload else self._existing(package_id)
        return reply(body, status)

    def _existing(self, package_id: UUID) -> Outcome:
        given = NewPackageFile.parse(bodies.json_object(bodies.small_body(self.request)))

        def add() -> Outcome:
            member, created = add_file(actor=self.actor, package_id=package_id, entry=Entry(**given))
            return 201 if created else 200, presenters.package_file(member)

        return self.once(add, content=given)

    def _upload(self, package_id: UUID) -> Outcome:
        get_package(actor=self.actor, package_id=package_id)
        with receiving(self.actor) as receiver:
            form = read_form(self.request.content_type, bodies.body_chunks(self.request), receiver, max_files=None)
            (part,), given = form.files, PackageUpload.parse(form.fields)
            received, place = part.content, given.get("relative_path")
            assert isinstance(received, Received)
            options = IngestOptions.given(given).with_hints(part.file_name, part.mime_type)

            def add() -> Outcome:
                member, created, ingested = add_upload(
                    actor=self.actor, package_id=package_id, received=received, options=options, relative_path=place
                )
                body = presenters.package_file(member)
                body["run_id"] = presenters.optional_id(ingested.run.id if ingested.run else None)
                if ingested.error:
                    body["interpretation_error"] = presenters.error(ingested.error)
                return 201 if created else 200, body

            return self.once(add, content=[received.content_hash, place, options.as_given()], atomic=False)


class PackageFilesBatchView(TenantView):
    @route("addPackageFiles", body=ManyPackageFiles, replies={200: shape(shapes.FilesAdded)})
    def post(self, request: Request, package_id: UUID) -> HttpResponse:
        """Add the sources listed in `files`, or those of all the entities that `filter` finds. All, or none."""
        if ("files" in self.body) == ("filter" in self.body):
            raise NeotomaError(Code.INVALID_REQUEST, "Give either `files` or `filter`.")
        return self.reply_once(lambda: (200, self._add(package_id, self.body.get("folder"))))

    def _add(self, package_id: UUID, folder: str | None) -> shapes.FilesAdded:
        if "files" in self.body:
            filled = add_files(actor=self.actor, package_id=package_id, entries=self.body["files"], folder=folder)
            return presenters.files_added(filled)
        filters = MatchingEntities.parse(self.body["filter"])
        gathered = add_matching(actor=self.actor, package_id=package_id, folder=folder, **filters)
        body = presenters.files_added(gathered.filled)
        body["entities_matched"], body["entities_without_source"] = gathered.matched, gathered.without_source
        return body


class PackageFileView(TenantView):
    @route("removePackageFile", replies={200: shape(shapes.Package)})
    def delete(self, request: Request, package_id: UUID, file_id: UUID) -> HttpResponse:
        """Take a file out of an open package. Its source stays."""
        return reply(presenters.package(remove_file(actor=self.actor, package_id=package_id, file_id=file_id)))


urlpatterns = [
    path("v1/packages/<uuid:package_id>/files", PackageFilesView.as_view()),
    path("v1/packages/<uuid:package_id>/files/batch", PackageFilesBatchView.as_view()),
    path("v1/packages/<uuid:package_id>/files/<uuid:file_id>", PackageFileView.as_view()),
]
