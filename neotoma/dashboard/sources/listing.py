"""The list of sources, and the states that a page polls for."""

from dataclasses import asdict
from uuid import UUID

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse

from interpretation.overview import State, list_overviews, overviews, unfinished_uploads
from neotoma.dashboard.base import ROWS_PER_PAGE, Page
from neotoma.dashboard.sources.queries import Query
from neotoma.dashboard.sources.wording import STATE_NAMES, standing_of
from quotas.usage import get_usage
from sources.queries import get_source
from tenants.errors import Code, NeotomaError
from tenants.scope import tenant_transaction

MOST_STATES = 100
_OFFICE, _OPEN = "application/vnd.openxmlformats-officedocument", "application/vnd.oasis.opendocument"
# Each with the starts of its media types.
_KINDS = {
    "PDF": ("application/pdf",),
    "Image": ("image/",),
    "Table": ("text/csv", "text/tab-", "application/vnd.ms-excel", f"{_OFFICE}.spread", f"{_OPEN}.spread"),
    "Text": ("text/plain", "text/html", "text/markdown", "application/msword", f"{_OFFICE}.word", f"{_OPEN}.text"),
    "Mail": ("message/", "application/mbox", "application/vnd.ms-outlook"),
    "Calendar": ("text/calendar",),
    "Contacts": ("text/vcard", "text/x-vcard"),
    "Data": ("application/xml", "text/xml", "application/json", "application/x-ndjson", "application/x-ofx"),
    "Archive": ("application/zip", "application/gzip"),
}


def kind_of(mime_type: str) -> str:
    return next((kind for kind, starts in _KINDS.items() if mime_type.startswith(starts)), "Other")


class Filters(Query):
    q = forms.CharField(label="Name", max_length=200, widget=forms.SearchInput({"placeholder": "Any part of it"}))
    state = forms.ChoiceField(choices=[("", "All but archived"), *STATE_NAMES.items()])
    kind = forms.ChoiceField(choices=[("", "Any"), *((kind.lower(), kind) for kind in _KINDS)])
    parent = forms.UUIDField(widget=forms.HiddenInput)


class SourceList(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        """For htmx, only the rows."""
        form = Filters(request.GET)
        filters = form.checked()
        with tenant_transaction(self.actor):
            found, next_cursor = list_overviews(
                actor=self.actor,
                state=State(filters["state"]) if filters["state"] else None,
                name=filters["q"],
                mime_types=next((starts for kind, starts in _KINDS.items() if kind.lower() == filters["kind"]), ()),
                parent_source_id=filters["parent"],
                page=self.page_request(),
            )
            rows = [(each.source, kind_of(each.source.mime_type), standing_of(each)) for each in found]
            return self.render(
                "sources/rows.html" if self.htmx else "sources/list.html",
                form=form,
                rows=rows,
                next_cursor=next_cursor,
                is_filtered=any(filters.values()),
                is_changing=not all(standing.settled for _, _, standing in rows),
                parent=filters["parent"] and get_source(actor=self.actor, source_id=filters["parent"]),
                usage=get_usage(actor=self.actor),
                unfinished=[] if self.htmx else unfinished_uploads(actor=self.actor, limit=ROWS_PER_PAGE),
                max_bytes=settings.MAX_SOURCE_BYTES,
            )


class States(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        """By source id, for those of the `id` parameters that are known."""
        try:
            source_ids = [UUID(each) for each in request.GET.getlist("id")]
        except ValueError:
            raise NeotomaError(Code.INVALID_REQUEST, "Each `id` must be the id of a source.") from None
        if len(source_ids) > MOST_STATES:
            raise NeotomaError(Code.LIMIT_EXCEEDED, f"Ask for at most {MOST_STATES} sources at once.")
        found = overviews(actor=self.actor, source_ids=source_ids)
        return JsonResponse({str(each.source.id): asdict(standing_of(each)) for each in found})
