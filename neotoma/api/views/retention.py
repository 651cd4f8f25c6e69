"""Retention classes, extensions, holds, and purging."""

from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.purging import purge_package, purge_source
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, route
from neotoma.api.idempotency import Outcome
from neotoma.api.openapi import page_of, shape
from sources.retention import keeping
from sources.retention.classes import list_classes


class HoldRelease(inputs.Input):
    reason = inputs.Text()


class NewHold(HoldRelease):
    accept_purged = fields.BooleanField(default=False, help_text="Go ahead although some files are purged already.")


class NewExtension(NewHold):
    until = fields.DateTimeField(help_text="The new expiry. Without a zone it is UTC.")


class RetentionClassesView(TenantView):
    @route("listRetentionClasses", replies={200: page_of(shapes.RetentionClass)})
    def get(self, request: Request) -> HttpResponse:
        """Shortest first. The operator sets the durations."""
        return self.page([presenters.retention_class(row) for row in list_classes(actor=self.actor)])


class ExtensionsView(TenantView):
    @route("listRetentionExtensions", query=inputs.Paging, replies={200: page_of(shapes.RetentionExtension)})
    def get(self, request: Request, package_id: UUID) -> HttpResponse:
        """Oldest first."""
        found = keeping.list_extensions(actor=self.actor, package_id=package_id, page=self.page_request())
        return self.page([presenters.retention_extension(row) for row in found.rows], found.next_cursor)

    @route("extendRetention", body=NewExtension, replies={201: shape(shapes.RetentionExtension)})
    def post(self, request: Request, package_id: UUID) -> HttpResponse:
        """Keep the package until a later time. Retention can never be shortened."""

        def extend() -> Outcome:
            extension = keeping.extend_retention(actor=self.actor, package_id=package_id, **self.body)
            return 201, presenters.retention_extension(extension)

        return self.reply_once(extend)


class HoldsView(TenantView):
    @route("listHolds", query=inputs.Paging, replies={200: page_of(shapes.Hold)})
    def get(self, request: Request, package_id: UUID) -> HttpResponse:
        """Oldest first, the released ones too."""
        found = keeping.list_holds(actor=self.actor, package_id=package_id, page=self.page_request())
        return self.page([presenters.hold(row) for row in found.rows], found.next_cursor)

    @route("placeHold", body=NewHold, replies={201: shape(shapes.Hold)})
    def post(self, request: Request, package_id: UUID) -> HttpResponse:
        """Keep the package and its sources, whatever its expiry, until the hold is released."""
        return self.reply_once(
            lambda: (201, presenters.hold(keeping.place_hold(actor=self.actor, package_id=package_id, **self.body)))
        )


class ReleaseHoldView(TenantView):
    @route("releaseHold", body=HoldRelease, replies={200: shape(shapes.Hold)})
    def post(self, request: Request, package_id: UUID, hold_id: UUID) -> HttpResponse:
        """Once its last hold is released, the package can expire."""

        def release() -> Outcome:
            hold = keeping.release_hold(actor=self.actor, package_id=package_id, hold_id=hold_id, **self.body)
            return 200, presenters.hold(hold)

        return self.reply_once(release)


class PurgeSourceView(TenantView):
    @route("purgeSource", body=inputs.NoInput, replies={200: shape(shapes.PurgedSource)})
    def post(self, request: Request, source_id: UUID) -> HttpResponse:
        """Destroy the bytes and the text of a source that is archived or expired, and that no live package has."""

        def purge() -> Outcome:
            purged = purge_source(actor=self.actor, source_id=source_id)
            return 200, shapes.PurgedSource(**presenters.source(purged.source), bytes_removed=purged.bytes_removed)

        return self.reply_once(purge, atomic=False)


class PurgePackageView(TenantView):
    @route("purgePackage", body=inputs.NoInput, replies={200: shape(shapes.PackagePurged)})
    def post(self, request: Request, package_id: UUID) -> HttpResponse:
        """Purge the sources of an expired package that no live package has, a batch at a call."""

        def purge() -> Outcome:
            done = purge_package(actor=self.actor, package_id=package_id)
            return 200, shapes.PackagePurged(
                package_id=str(package_id), purged=done.purged, kept=done.kept, remaining=done.remaining
            )

        return self.reply_once(purge, atomic=False)


urlpatterns = [
    path("v1/retention-classes", RetentionClassesView.as_view()),
    path("v1/packages/<uuid:package_id>/retention/extensions", ExtensionsView.as_view()),
    path("v1/packages/<uuid:package_id>/retention/holds", HoldsView.as_view()),
    path("v1/packages/<uuid:package_id>/retention/holds/<uuid:hold_id>/release", ReleaseHoldView.as_view()),
    path("v1/packages/<uuid:package_id>/purge", PurgePackageView.as_view()),
    path("v1/sources/<uuid:source_id>/purge", PurgeSourceView.as_view()),
]
