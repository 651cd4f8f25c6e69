"""Packages: making, finding, finalizing and handing them over."""

from collections.abc import Mapping
from functools import partial
from typing import Any
from uuid import UUID

from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.urls import path
from django.utils.http import content_disposition_header
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.handover.archive import archivable_package, stream_archive
from ledger.access import record_access
from ledger.events import EventType
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.downloads import download
from neotoma.api.idempotency import Outcome
from neotoma.api.openapi import BINARY, page_of, shape
from sources import artifacts
from sources.models import Package, PackageStatus
from sources.packages import metadata_schemas
from sources.packages.describing import create_package, delete_package, update_package
from sources.packages.paths import safe_name
from sources.packages.queries import get_package, list_packages
from sources.packages.sealing import Form, finalize_package, manifest_pointer
from tenants.scope import release_connection

PACKAGE = {200: shape(shapes.Package)}


class PackageChanges(inputs.Input):
    name = inputs.Text(required=False)
    retention_class = inputs.Text(required=False)
    metadata = inputs.JsonObject(required=False, allow_null=True)
    producer = inputs.Text(required=False, allow_null=True, help_text="Who made it. The token, unless given.")
    subject = inputs.Text(required=False, allow_null=True, allow_blank=True, help_text="What it is about.")


class NewPackage(PackageChanges):
    name = inputs.Text()
    retention_class = inputs.Text(help_text="One of /v1/retention-classes.")
    metadata_schema = inputs.Text(required=False, allow_null=True, help_text="The slug or id of a metadata schema.")


class PackageFilters(inputs.Paging):
    status = fields.ChoiceField(PackageStatus.values, required=False, help_text="All but `deleted`, unless given.")
    name = inputs.Text(required=False)
    producer = inputs.Text(required=False)
    subject = inputs.Text(required=False, allow_blank=True)
    retention_class = inputs.Text(required=False)
    manifest_digest = inputs.Text(required=False)
    source_id = fields.UUIDField(required=False, help_text="Those that have this source.")
    held = fields.BooleanField(default=None, allow_null=True)
    metadata = inputs.JsonObject(required=False, help_text="JSON that the metadata must contain.")

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        values, others = inputs.split_prefixed(data, "metadata.")
        return super().parse(others) | {"metadata_values": values}


class NewMetadataSchema(inputs.Input):
    slug = inputs.Text(help_text="Its name, such as `invoices.v1`.")
    json_schema = inputs.JsonObject()


class PackagesView(TenantView):
    @route("listPackages", query=PackageFilters, replies={200: page_of(shapes.Package)})
    def get(self, request: Request) -> HttpResponse:
        """Newest first. `metadata.KEY=VALUE` filters by one value of the metadata, and KEY may be a dotted path."""
        found = list_packages(actor=self.actor, page=self.page_request(), **self.query)
        return self.page([presenters.package(row) for row in found.rows], found.next_cursor)

    @route("createPackage", body=NewPackage, replies={201: shape(shapes.Package)})
    def post(self, request: Request) -> HttpResponse:
        """Open a package. Add files to it, and then finalize it."""
        return self.reply_once(lambda: (201, presenters.package(create_package(actor=self.actor, **self.body))))


class PackageView(TenantView):
    @route("getPackage", replies=PACKAGE)
    def get(self, request: Request, package_id: UUID) -> HttpResponse:
        """One package, with the state of its retention."""
        return reply(presenters.package(get_package(actor=self.actor, package_id=package_id)))

    @route("updatePackage", body=PackageChanges, replies=PACKAGE)
    def patch(self, request: Request, package_id: UUID) -> HttpResponse:
        """Change an open package. `metadata` is replaced whole."""
        return reply(presenters.package(update_package(actor=self.actor, package_id=package_id, **self.body)))

    @route("deletePackage", replies=PACKAGE)
    def delete(self, request: Request, package_id: UUID) -> HttpResponse:
        """Delete a package that is open or eligible for deletion. Its sources stay."""
        return reply(presenters.package(delete_package(actor=self.actor, package_id=package_id)))


class FinalizeView(TenantView):
    @route("finalizePackage", body=inputs.NoInput, replies=PACKAGE)
    def post(self, request: Request, package_id: UUID) -> HttpResponse:
        """Freeze it and make its manifest. Finalizing it again gives the same `manifest_digest`."""
        return self.reply_once(
            lambda: (200, presenters.package(finalize_package(actor=self.actor, package_id=package_id))), atomic=False
        )


class HandingOverView(TenantView):
    def record(self, package: Package, what: str) -> None:
        record_access(
            self.actor, EventType.PACKAGE_DOWNLOADED, package.id, what=what, manifest_digest=package.manifest_digest
        )
        release_connection()

    def manifest(self, package_id: UUID, form: Form) -> HttpResponseBase:
        package = get_package(actor=self.actor, package_id=package_id)
        pointer = manifest_pointer(package, form)
        return download(
            self.request,
            partial(artifacts.stream, pointer, "manifest", package_id),
            record=lambda _: self.record(package, f"manifest.{form}"),
            size=pointer.size_bytes,
            digest=pointer.hash,
            media_type=f"application/{form}",
        )


class ManifestView(HandingOverView):
    @route("getManifest", replies={(200, "application/cbor"): BINARY, (206, "application/cbor"): BINARY, 304: None})
    def get(self, request: Request, package_id: UUID) -> HttpResponseBase:
        """The manifest in canonical CBOR. The BLAKE3 of these bytes is `manifest_digest`."""
        return self.manifest(package_id, "cbor")


class JsonManifestView(HandingOverView):
    @route("getManifestJson", replies={200: {"type": "object"}, (206, "*/*"): BINARY, 304: None})
    def get(self, request: Request, package_id: UUID) -> HttpResponseBase:
        """The same manifest in canonical JSON (RFC 8785)."""
        return self.manifest(package_id, "json")


class PackageArchiveView(HandingOverView):
    @route("downloadPackage", replies={(200, "application/zip"): BINARY})
    def get(self, request: Request, package_id: UUID) -> HttpResponseBase:
        """A zip of the files, the manifest and the facts. Unpack it, and check it with `sha256sum -c SHA256SUMS`."""
        package = archivable_package(actor=self.actor, package_id=package_id)
        disposition = content_disposition_header(True, safe_name(f"{package.name.replace('/', '_')}.zip"))
        headers = {"Content-Type": "application/zip", "Content-Disposition": disposition}
        if request.method == "HEAD":
            return StreamingHttpResponse((), headers=headers)
        chunks = stream_archive(actor=self.actor, package=package)
        self.record(package, "archive")
        return StreamingHttpResponse(chunks, headers=headers)


class MetadataSchemasView(TenantView):
    @route("listMetadataSchemas", query=inputs.Paging, replies={200: page_of(shapes.MetadataSchema)})
    def get(self, request: Request) -> HttpResponse:
        """Oldest first."""
        found = metadata_schemas.list_schemas(actor=self.actor, page=self.page_request())
        return self.page([presenters.metadata_schema(row) for row in found.rows], found.next_cursor)

    @route(
        "registerMetadataSchema",
        body=NewMetadataSchema,
        replies={201: shape(shapes.MetadataSchema), 200: shape(shapes.MetadataSchema)},
    )
    def post(self, request: Request) -> HttpResponse:
        """Register a JSON Schema for the metadata of packages. Answers 200 if the slug has this very schema."""

        def register() -> Outcome:
            schema, created = metadata_schemas.register_schema(actor=self.actor, **self.body)
            return 201 if created else 200, presenters.metadata_schema(schema)

        return self.reply_once(register, atomic=False)


urlpatterns = [
    path("v1/packages", PackagesView.as_view()),
    path("v1/packages/<uuid:package_id>", PackageView.as_view()),
    path("v1/packages/<uuid:package_id>/finalize", FinalizeView.as_view()),
    path("v1/packages/<uuid:package_id>/manifest", ManifestView.as_view()),
    path("v1/packages/<uuid:package_id>/manifest.json", JsonManifestView.as_view()),
    path("v1/packages/<uuid:package_id>/archive", PackageArchiveView.as_view()),
    path("v1/metadata-schemas", MetadataSchemasView.as_view()),
]
