"""Keeping a package for longer, and letting it go."""

from datetime import UTC, date, datetime, time
from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import path

from interpretation.purging import purge_package
from neotoma.dashboard.base import Page
from neotoma.dashboard.records.form_fields import date_field
from neotoma.dashboard.records.packages import AboutPackage
from neotoma.plurals import counted
from sources.models.packages import MAX_REASON
from sources.retention.coverage import sources_of
from sources.retention.keeping import extend_retention, place_hold, release_hold
from tenants.errors import Code, NeotomaError
from tenants.scope import tenant_transaction


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=MAX_REASON, help_text="It is kept with the package, and cannot be changed.")


class ExtensionForm(ReasonForm):
    until = date_field("Keep until", required=True, help_text="To the end of that day, in UTC.")
    field_order = ("until", "reason")


class Keeping(AboutPackage):
    def form(self, data: QueryDict | None) -> forms.Form:
        form = super().form(data)
        with tenant_transaction(self.actor.reading()):
            purged = sources_of(self.package.id).exclude(purged_at=None).count()
        if purged:
            form.fields["accept_purged"] = forms.BooleanField(
                label="Keep the files that are left", help_text=f"Purged already: {counted(purged, 'file')}."
            )
        return form


class Extend(Keeping):
    title, button, form_class = "Extend retention", "Extend", ExtensionForm
    explanation = "The package and its sources are kept until the new date. This cannot be taken back."

    def submit(self, until: date, **given: Any) -> HttpResponse:
        end, expiry = datetime.combine(until, time(23, 59, 59), UTC), self.package.expires_at
        if expiry and end <= expiry:
            raise NeotomaError(Code.INVALID_REQUEST, f"Choose a date after {expiry:%Y-%m-%d}.", field="until")
        extend_retention(actor=self.actor, package_id=self.package.id, until=end, **given)
        return self.redirect(self.back, f"The package is kept until {until}.")


class PlaceHold(Keeping):
    title, button, form_class = "Place a hold", "Place hold", ReasonForm
    explanation = "Until you release the hold, the package cannot expire and none of its sources can be purged."

    def submit(self, **given: Any) -> HttpResponse:
        place_hold(actor=self.actor, package_id=self.package.id, **given)
        return self.redirect(self.back, "The package is on hold.")


class ReleaseHold(AboutPackage):
    title, button, form_class = "Release the hold", "Release hold", ReasonForm
    explanation = "Once its last hold is released, the package expires on its date, or at once if that has passed."

    def submit(self, reason: str) -> HttpResponse:
        hold_id: UUID = self.kwargs["hold_id"]
        release_hold(actor=self.actor, package_id=self.package.id, hold_id=hold_id, reason=reason)
        return self.redirect(self.back, "The hold is released.")


class Purge(Page):
    def post(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        done = purge_package(actor=self.actor, package_id=package_id)
        message = f"Purged {counted(done.purged, 'source')}."
        if done.kept:
            message += f" Kept for other packages: {done.kept:,}."
        if done.remaining:
            message += f" Purge again for the remaining {done.remaining:,}."
        return self.redirect(f"/packages/{package_id}", message)


urlpatterns = [
    path("packages/<uuid:package_id>/extend", Extend.as_view()),
    path("packages/<uuid:package_id>/hold", PlaceHold.as_view()),
    path("packages/<uuid:package_id>/holds/<uuid:hold_id>/release", ReleaseHold.as_view()),
    path("packages/<uuid:package_id>/purge", Purge.as_view()),
]
