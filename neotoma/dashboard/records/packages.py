"""Packages: listing, making, describing, finalizing and deleting them. Their downloads are the API's."""

from datetime import timedelta
from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import path

from neotoma.dashboard.base import Page
from neotoma.dashboard.records.asking import Question
from neotoma.dashboard.records.form_fields import offer, text_field
from neotoma.dashboard.records.naming import Actors
from neotoma.dashboard.templating import label
from neotoma.plurals import counted
from sources.models import Package, PackageStatus, RetentionClass
from sources.packages.describing import create_package, delete_package, update_package
from sources.packages.queries import get_package, list_files, list_packages
from sources.packages.sealing import finalize_package
from sources.retention.classes import list_classes
from sources.retention.keeping import list_extensions, list_holds
from tenants.paging import MAX_LIMIT, PageRequest
from tenants.scope import tenant_transaction

_SHOWN: dict[str, dict[str, Any]] = {
    "all": {},
    "open": {"status": PackageStatus.CREATED},
    "finalized": {"status": PackageStatus.FINALIZED},
    "on_hold": {"held": True},
    "expired": {"status": PackageStatus.DELETION_ELIGIBLE},
    "deleted": {"status": PackageStatus.DELETED},
}


def describe_class(kept: RetentionClass) -> str:
    duration = kept.default_duration
    if duration is None:
        length = "for ever"
    elif duration < timedelta(days=1):
        length = "less than a day"
    else:
        years, days = divmod(duration.days, 365)
        # The odd days of a whole number of years are leap days.
        length = counted(years, "year") if years and days <= years // 4 + 1 else counted(duration.days, "day")
    return f"{label(kept.class_id.replace('-', ' '))}: {length}"


class PackageForm(forms.Form):
    name = text_field("Name", "Invoices 2025", required=True, max_length=500)
    subject = text_field("What it is for", "Optional", max_length=500)
    retention_class = forms.ChoiceField(
        label="Retention",
        choices=[("", "Choose how long to keep it")],
        help_text="It runs from when you finalize. It can then be extended, but never shortened.",
    )


class Packages(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        shown = asked if (asked := request.GET.get("show", "")) in _SHOWN else "all"
        page = list_packages(actor=self.actor, page=self.page_request(), **_SHOWN[shown])
        return self.render("records/packages.html", page=page, tabs=_SHOWN, shown=shown)


class PackagePage(Page):
    def get(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        asked: dict[str, Any] = {"actor": self.actor, "package_id": package_id}
        with tenant_transaction(self.actor):
            package, actors = get_package(**asked), Actors(self.actor)
            members, cursor = list_files(page=self.page_request(), **asked)
            holds = list_holds(page=PageRequest(limit=MAX_LIMIT), **asked).rows
            extensions = list_extensions(page=PageRequest(limit=MAX_LIMIT), **asked).rows
            retention = describe_class(package.retention_class)
        return self.render(
            "records/package.html",
            package=package,
            retention=retention,
            members=members,
            cursor=cursor,
            holds=[(hold, actors[hold.placed_by], actors[hold.released_by or ""]) for hold in reversed(holds)],
            extensions=[(each, actors[each.extended_by]) for each in reversed(extensions)],
        )


class NewPackage(Question):
    title, button, back = "New package", "Create package", "/packages"
    initial: dict[str, str] | None = None

    def form(self, data: QueryDict | None) -> forms.Form:
        form = PackageForm(data, initial=self.initial)
        classes = list_classes(actor=self.actor.reading())
        offer(form, "retention_class", [(each.class_id, describe_class(each)) for each in classes])
        return form

    def submit(self, **details: Any) -> HttpResponse:
        # The manifest names its producer to the recipient, to whom a session's id would say nothing.
        package = create_package(actor=self.actor, producer=self.visitor.user.email, **details)
        return self.redirect(f"/packages/{package.id}/add", "The package is open. Now add its files.")


class AboutPackage(Question):
    package: Package

    def prepare(self, package_id: UUID, **others: UUID) -> str:
        self.package = get_package(actor=self.actor.reading(), package_id=package_id)
        return f"/packages/{package_id}"


class EditPackage(AboutPackage, NewPackage):
    title, button = "Edit package", "Save"

    def form(self, data: QueryDict | None) -> forms.Form:
        package = self.package
        self.initial = {"name": package.name, "subject": package.subject, "retention_class": package.retention_class_id}
        return super().form(data)

    def submit(self, **details: Any) -> HttpResponse:
        update_package(actor=self.actor, package_id=self.package.id, **details)
        return self.redirect(self.back, "Saved.")


class Finalize(Page):
    def post(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        finalize_package(actor=self.actor, package_id=package_id)
        return self.redirect(f"/packages/{package_id}", "The package is finalized, and ready to hand over.")


class DeletePackage(Page):
    def post(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        delete_package(actor=self.actor, package_id=package_id)
        return self.redirect("/packages", "The package is deleted. Its sources stay.")


urlpatterns = [
    path("packages", Packages.as_view()),
    path("packages/new", NewPackage.as_view()),
    path("packages/<uuid:package_id>", PackagePage.as_view()),
    path("packages/<uuid:package_id>/edit", EditPackage.as_view()),
    path("packages/<uuid:package_id>/finalize", Finalize.as_view()),
    path("packages/<uuid:package_id>/delete", DeletePackage.as_view()),
]
