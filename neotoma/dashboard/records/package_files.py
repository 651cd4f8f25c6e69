"""Filling an open package, by a filter on the facts or file by file."""

from typing import Any
from uuid import UUID

from django import forms
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import path

from interpretation.handover.gathering import add_matching, foresee_matching
from neotoma.dashboard.base import Page, refusals_in
from neotoma.dashboard.errors import previous_page
from neotoma.dashboard.records.form_fields import date_field, offer, text_field
from neotoma.dashboard.templating import label
from neotoma.plurals import counted
from observations.finding import ordering
from observations.finding.fields import Fields
from observations.tenant_schemas import list_schemas
from sources.models import Package, PackageFile, Source
from sources.packages.changing import require_open
from sources.packages.filling import Entry, Filled, add_files, remove_file
from sources.packages.queries import get_package
from tenants.errors import Code, NeotomaError
from tenants.paging import paginate
from tenants.scope import Actor, tenant_transaction


class MatchingForm(forms.Form):
    """The fields on offer are those of the chosen type."""

    entity_type = forms.ChoiceField(label="Type", choices=[])
    date_field_name = forms.ChoiceField(label="By date", required=False, choices=[])
    since = date_field("From")
    until = date_field("To")
    field_name = forms.ChoiceField(label="And whose", required=False, choices=[("", "No other condition")])
    field_value = text_field("Is", "A value", max_length=500)
    folder = text_field("Put them in the folder", "Optional, such as invoices/2025", max_length=500)

    def __init__(self, actor: Actor, data: QueryDict, *, lenient: bool) -> None:
        """With `lenient`, what was chosen for another type is dropped rather than refused."""
        schemas = {each.entity_type: each for each in list_schemas(actor=actor)}
        given = data.copy()
        fields = Fields(schemas.get(str(given.setdefault("entity_type", "invoice")), schemas["invoice"]))
        names = [name for name in fields.schema.properties if not fields[name].nested]
        dates = [name for name in names if fields[name].encode is ordering.moment]
        if lenient and given.get("date_field_name") not in dates:
            given["date_field_name"] = dates[0] if dates else ""
        if lenient and given.get("field_name") not in names:
            given["field_name"] = ""
        super().__init__(given)
        offer(self, "entity_type", [(name, label(name)) for name in schemas])
        offer(self, "date_field_name", [(name, label(name)) for name in dates])
        offer(self, "field_name", [(name, label(name)) for name in names])
        if not dates:
            del self.fields["date_field_name"], self.fields["since"], self.fields["until"]

    def clean(self) -> None:
        given = self.cleaned_data
        if given.get("since") and given.get("until") and given["until"] < given["since"]:
            self.add_error("until", "This is before the first day.")
        if (given.get("since") or given.get("until")) and not given.get("date_field_name"):
            self.add_error("date_field_name", "Choose the date that the days apply to.")
        if given.get("field_value") and not given.get("field_name"):
            self.add_error("field_name", "Choose the field that has this value.")
        if given.get("field_name") and not given.get("field_value"):
            self.add_error("field_value", "Give the value to look for.")

    def filters(self) -> dict[str, Any]:
        given = self.cleaned_data
        date = given.get("date_field_name")
        wanted = {f"{date}.gte": given.get("since"), f"{date}.lte": given.get("until")}
        wanted[given["field_name"]] = given["field_value"]
        return {"entity_type": given["entity_type"], "fields": {key: str(each) for key, each in wanted.items() if each}}


class Filling(Page):
    def open_package(self, package_id: UUID) -> Package:
        package = get_package(actor=self.actor.reading(), package_id=package_id)
        require_open(package)
        return package

    def report(self, filled: Filled, more: str = "") -> HttpResponse:
        message = f"Added {counted(filled.added, 'file')}."
        if filled.already_present:
            message += f" In the package already: {filled.already_present:,}."
        return self.redirect(f"/packages/{filled.package.id}", message + more)


class AddMatching(Filling):
    def get(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        return self.show(self.open_package(package_id), MatchingForm(self.actor, request.GET, lenient=True))

    def post(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        package = self.open_package(package_id)
        form = MatchingForm(self.actor.reading(), request.POST, lenient=False)
        if form.is_valid():
            with refusals_in(form):
                folder = form.cleaned_data["folder"] or None
                found = add_matching(actor=self.actor, package_id=package_id, folder=folder, **form.filters())
                if found.matched:
                    lacking = f" Matches that no stored file speaks of: {found.without_source:,}."
                    return self.report(found.filled, lacking if found.without_source else "")
        return self.show(package, form, 422)

    def show(self, package: Package, form: MatchingForm, status: int = 200) -> HttpResponse:
        foreseen = None
        if form.is_valid():
            with refusals_in(form):
                foreseen = foresee_matching(actor=self.actor.reading(), **form.filters())
        return self.render("records/add_matching.html", status=status, package=package, form=form, foreseen=foreseen)


class AddChosen(Filling):
    def get(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        package, name = self.open_package(package_id), request.GET.get("name", "").strip()
        sources = Source.objects.filter(archived_at=None).defer("source_metadata")
        present = Exists(PackageFile.objects.filter(package_id=package_id, source_id=OuterRef("id")))
        if name:
            sources = sources.filter(file_name__icontains=name)
        with tenant_transaction(self.actor):
            page = paginate(sources.annotate(present=present), self.page_request(), "-id")
        return self.render("records/add_chosen.html", package=package, page=page, name=name)

    def post(self, request: HttpRequest, package_id: UUID) -> HttpResponse:
        self.open_package(package_id)
        try:
            entries = [Entry(UUID(each)) for each in request.POST.getlist("source_id")]
        except ValueError:
            entries = []
        if not entries:
            raise NeotomaError(Code.INVALID_REQUEST, "Tick the files that you want to add.")
        return self.report(add_files(actor=self.actor, package_id=package_id, entries=entries))


class RemoveFile(Page):
    def post(self, request: HttpRequest, package_id: UUID, file_id: UUID) -> HttpResponse:
        remove_file(actor=self.actor, package_id=package_id, file_id=file_id)
        back = previous_page(request) or f"/packages/{package_id}"
        return self.redirect(back, "The file is out of the package. Its source stays.")


urlpatterns = [
    path("packages/<uuid:package_id>/add", AddMatching.as_view()),
    path("packages/<uuid:package_id>/choose", AddChosen.as_view()),
    path("packages/<uuid:package_id>/files/<uuid:file_id>/remove", RemoveFile.as_view()),
]
