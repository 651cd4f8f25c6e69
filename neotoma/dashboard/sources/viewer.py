"""The document, with a fact's evidence marked. It is a fragment that any page can ask for."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.cache import get_conditional_response

from interpretation.models import Run
from interpretation.previews.locating import observation_of
from interpretation.previews.making import key_of
from interpretation.previews.pages import PAGED_READERS, PAGED_TYPES, page_picture
from interpretation.previews.tables import TABLE_READERS, table_window
from interpretation.previews.text import WINDOW, text_window
from interpretation.runs import get_run, run_of
from ledger.access import record_access
from ledger.events import EventType
from neotoma.dashboard.base import Page
from neotoma.dashboard.sources import marking
from neotoma.dashboard.sources.marking import Place
from neotoma.dashboard.sources.queries import Query, position
from sources.models import Source
from sources.queries import get_source
from tenants import broker
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import tenant_transaction

RECORD_EVERY_SECONDS = 3600
# The text that is shown before a marked span.
LEAD = WINDOW // 4


class ViewerQuery(Query):
    entity = forms.UUIDField()
    field = forms.CharField(strip=False)
    part = forms.CharField(strip=False, max_length=300)
    run = forms.UUIDField()
    view = forms.ChoiceField(choices=[(name, name) for name in ("pages", "table", "text")])
    page = position(1)
    sheet = forms.CharField(strip=False)
    row = position(1)
    column = position(1)
    offset = position(0)


class _Showing(Page):
    def record_look(self, source: Source) -> None:
        """Looking at a document hands it out as a download does. Once an hour is enough for one session."""
        key = f"looked:{self.visitor.session_id}:{source.id}"
        if not broker.if_reachable(lambda: broker.client().exists(key)):
            record_access(self.actor, EventType.SOURCE_DOWNLOADED, source.id, part="preview", range=None)
            broker.if_reachable(lambda: broker.client().set(key, 1, ex=RECORD_EVERY_SECONDS))


class Viewer(_Showing):
    def get(self, request: HttpRequest, source_id: UUID) -> HttpResponse:
        query = ViewerQuery(request.GET).checked()
        source, run = self._source_and_run(source_id, query["run"])
        observation = None
        if run and query["entity"]:
            observation = observation_of(
                actor=self.actor, run_id=run.id, entity_id=query["entity"], field=query["field"]
            )
        evidence = observation.evidence if observation else {}
        places = marking.places_in(evidence.get(query["field"]), query["part"])
        # With no field chosen, the entity's first place says where to open.
        target: Place = min(places or evidence.values(), key=itemgetter("span"), default={})
        views = _views(source, run)
        view = query["view"] if query["view"] in views else _best(views, target if places else {})

        shown: dict[str, Any] = {}
        try:
            source.require_bytes()
            if view == "pages":
                shown = _page(source, query, evidence, target)
            elif view == "table" and run:
                shown = _table(source, run, query, places, target)
            elif view == "text" and run:
                shown = self._text(run, query, places, target)
        except NeotomaError as error:
            shown = {"problem": error.detail, "passing": error.code == Code.UNAVAILABLE}
        else:
            if shown:
                self.record_look(source)

        places = shown.pop("places", places)
        subject = {name: query[name] for name in ("entity", "run") if query[name]}
        return self.render(
            "sources/viewer/viewer.html",
            source=source,
            views=views,
            view=view,
            entity_id=query["entity"],
            field=query["field"],
            part=query["part"],
            places=places,
            where=marking.where(places[0]) if places else "",
            subject_url=f"{request.path}?{urlencode(subject)}",
            url=f"{request.path}?{urlencode(subject | {'field': query['field'], 'part': query['part']})}",
            **shown,
        )

    def _source_and_run(self, source_id: UUID, run_id: UUID | None) -> tuple[Source, Run | None]:
        with tenant_transaction(self.actor):
            source = get_source(actor=self.actor, source_id=source_id)
            run = get_run(actor=self.actor, run_id=run_id) if run_id else run_of(source)
        if run and run.source_id != source.id:
            raise not_found("run")
        return source, run

    def _text(self, run: Run, query: Mapping[str, Any], places: list[Place], target: Place) -> dict[str, Any]:
        start = query["offset"]
        if start is None:
            begin, end = target.get("span", (0, 0))
            start = 0 if end < WINDOW else max(begin - LEAD, 0)
        window = text_window(self.actor, run.id, start)
        return {"text": window, "pieces": marking.pieces(window, places), "earlier": max(window.start - WINDOW, 0)}


class PageImage(_Showing):
    def get(self, request: HttpRequest, source_id: UUID, number: int) -> HttpResponse:
        """Always a JPEG that the sandbox drew, and never the uploaded bytes."""
        source = get_source(actor=self.actor, source_id=source_id)
        picture = page_picture(source, number)
        self.record_look(source)
        etag = f'"{key_of({"page": number})}"'
        headers = {"ETag": etag, "Cache-Control": "private, no-cache"}
        response = HttpResponse(picture.jpeg, content_type="image/jpeg", headers=headers)
        return get_conditional_response(request, etag, response=response) or response


def _views(source: Source, run: Run | None) -> list[str]:
    reader = run.interpretation_config.get("reader") if run else None
    offered = {
        "pages": source.mime_type in PAGED_TYPES or reader in PAGED_READERS,
        "table": reader in TABLE_READERS,
        "text": reader is not None,
    }
    return [name for name, is_offered in offered.items() if is_offered]


def _best(views: list[str], target: Place) -> str | None:
    """The view in which the evidence can be seen."""
    fitting = "pages" if "page" in target else "table" if "row" in target else "text" if target else None
    return next((each for each in (fitting, *views) if each in views), None)


def _page(source: Source, query: Mapping[str, Any], evidence: Mapping[str, Place], target: Place) -> dict[str, Any]:
    picture = page_picture(source, query["page"] or target.get("page", 1))
    boxes = marking.boxes(evidence, picture)
    return {"picture": picture, "boxes": boxes, "pages_left": picture.count - picture.number}


def _table(source: Source, run: Run, query: Mapping[str, Any], places: list[Place], target: Place) -> dict[str, Any]:
    sheet = query["sheet"] or target.get("sheet")
    here = target if sheet == target.get("sheet") else {}
    window = table_window(source, run, sheet, query["row"] or here.get("row", 1))
    if query["part"] and here and places:
        here, *_ = places = [marking.cell_named(window, place, query["part"]) for place in places]
    grid = marking.grid(window, places, query["column"] or here.get("column", 1))
    return {"table": window, "grid": grid, "places": places, "sought_row": query["row"] or here.get("row")}
