"""Entities by type. The address takes the parameters of the API's list, so an export is the same query."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.http import HttpRequest, HttpResponse

from neotoma.dashboard.base import Page
from neotoma.dashboard.facts.addresses import address, id_in
from neotoma.dashboard.facts.columns import Column, all_columns, shown_columns
from neotoma.dashboard.facts.naming import title_of
from observations.entities import live_entities
from observations.finding.counting import count_by_type
from observations.finding.listing import list_entities
from observations.finding.searching import search
from observations.models import Entity
from observations.tenant_schemas import get_entity_schema
from sources.queries import get_source
from tenants.errors import Code, NeotomaError

_FIELD = "field."
_OPERATORS = {"": "is", ".gte": "at least", ".lte": "at most", ".gt": "above", ".lt": "below"}
_FORMATS = {"xlsx": "Excel workbook", "csv": "CSV", "jsonl": "JSON Lines"}


class Entities(Page):
    query: dict[str, Any]

    def get(self, request: HttpRequest) -> HttpResponse:
        self.query = {
            name: text
            for name, text in request.GET.items()
            if text and (name.startswith(_FIELD) or name in ("entity_type", "source_id", "needs_review", "order"))
        }
        if path := request.GET.get("where"):
            return self.redirect(self._url({_FIELD + path + request.GET.get("op", ""): request.GET.get("value")}))
        counts = count_by_type(actor=self.actor)
        entity_type = self.query.get("entity_type") or self._first_of_source() or next(filter(counts.get, counts), None)
        if entity_type is None:
            return self.render("facts/entities.html")
        self.query["entity_type"] = entity_type
        schema = get_entity_schema(actor=self.actor, entity_type=entity_type)

        words, problem = request.GET.get("q", "").strip(), None
        if words:
            # A search has an order of its own, and takes no filters.
            self.query = {"entity_type": entity_type}
        try:
            entities, cursor = self._found(words) if words else self._listed()
        except NeotomaError as error:
            if error.code not in (Code.INVALID_REQUEST, Code.LIMIT_EXCEEDED):
                raise
            entities, cursor, problem = [], None, error.detail
        columns = list(all_columns(schema, entities))
        asked = {_split(name)[0] for name in self.query} | {self.query.get("order", "").removeprefix("-")}
        shown = shown_columns(schema, columns, entities, asked)
        return self.render(
            "facts/entities.html",
            status=400 if problem else 200,
            entity_type=entity_type,
            counts=[(name, count) for name, count in counts.items() if count or name == entity_type],
            query=self.query.items(),
            words=words,
            problem=problem,
            headings=[self._heading(column, sortable=not words) for column in shown],
            rows=[(each, title_of(each), [(column, column.text(each)) for column in shown]) for each in entities],
            next_cursor=cursor,
            filterable=[column for column in columns if column.comparable],
            operators=_OPERATORS.items(),
            filters=list(self._filters(columns)),
            only_flagged=self._url({"needs_review": "true"}) if "needs_review" not in self.query else None,
            exports=[
                (text, address("/v1/entities/export", self.query | {"format": name})) for name, text in _FORMATS.items()
            ],
        )

    def _first_of_source(self) -> str | None:
        if source_id := id_in(self.request.GET, "source_id"):
            rows = list_entities(actor=self.actor, source_id=source_id, page=self.page_request(1)).rows
            return rows[0].entity_type if rows else None
        return None

    def _listed(self) -> tuple[list[Entity], str | None]:
        query = self.query
        page = list_entities(
            actor=self.actor,
            entity_type=query["entity_type"],
            source_id=id_in(self.request.GET, "source_id"),
            needs_review=query["needs_review"] == "true" if "needs_review" in query else None,
            fields={name.removeprefix(_FIELD): text for name, text in query.items() if name.startswith(_FIELD)},
            order=query.get("order"),
            page=self.page_request(),
        )
        return page.rows, page.next_cursor

    def _found(self, words: str) -> tuple[list[Entity], str | None]:
        hits = search(actor=self.actor, query=words, entity_type=self.query["entity_type"], page=self.page_request())
        found = live_entities(actor=self.actor, entity_ids=[hit.id for hit in hits.rows])
        return list(found.values()), hits.next_cursor

    def _url(self, changes: dict[str, object]) -> str:
        return address("/entities", self.query | changes)

    def _heading(self, column: Column, *, sortable: bool) -> dict[str, object]:
        """Its link goes from ascending to descending, and from there back to the order of age."""
        states = {column.path: ("ascending", f"-{column.path}"), f"-{column.path}": ("descending", None)}
        state, following = states.get(self.query.get("order", ""), (None, column.path))
        url = self._url({"order": following}) if sortable and column.comparable else None
        return {"column": column, "state": state, "url": url}

    def _filters(self, columns: Sequence[Column]) -> Iterator[tuple[str, str]]:
        """Each in words, with the address that drops it."""
        labels = {column.path: column.label for column in columns}
        for name, text in self.query.items():
            if name.startswith(_FIELD):
                path, operator = _split(name)
                yield f"{labels.get(path, path)} {_OPERATORS[operator]} {text}", self._url({name: None})
            elif name == "needs_review":
                yield "Needs review" if text == "true" else "Needs no review", self._url({name: None})
            elif name == "source_id" and (source_id := id_in(self.request.GET, name)):
                source = get_source(actor=self.actor, source_id=source_id)
                yield f"From {source.file_name or 'an unnamed file'}", self._url({name: None})


def _split(name: str) -> tuple[str, str]:
    operator = next((each for each in _OPERATORS if each and name.endswith(each)), "")
    return name.removeprefix(_FIELD).removesuffix(operator), operator
