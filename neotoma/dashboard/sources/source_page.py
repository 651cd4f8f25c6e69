"""A source's page: the document, its facts and its runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse

from interpretation.overview import get_overview, list_overviews
from interpretation.previews.locating import facts_of, observation_of
from interpretation.runs import get_run, list_runs
from neotoma.dashboard.base import Page
from neotoma.dashboard.facts.fields import field_lists
from neotoma.dashboard.facts.naming import title_of
from neotoma.dashboard.sources.listing import kind_of
from neotoma.dashboard.sources.queries import Query, position
from neotoma.dashboard.sources.rereading import ReinterpretForm
from neotoma.dashboard.sources.run_pages import run_rows
from neotoma.dashboard.sources.wording import standing_of
from observations.history import is_live
from observations.models import Entity, Observation
from observations.source_facts import archive_source, restore_source
from sources.models import Source
from sources.packages.queries import list_packages
from sources.queries import get_source
from tenants.paging import PageRequest
from tenants.scope import tenant_transaction

ENTITIES_PER_PAGE = 25
RUNS_PER_PAGE = 20
FEW = PageRequest(limit=10)


class SourceQuery(Query):
    entity = forms.UUIDField()
    field = forms.CharField(strip=False)
    part = forms.CharField(strip=False, max_length=300)
    start = position(0)


@dataclass(frozen=True)
class Found:
    """One entity of the source. What is not `in_force` is shown as it was read, and cannot be corrected."""

    observation: Observation
    entity: Entity

    @property
    def in_force(self) -> bool:
        return self.entity.live and is_live(self.observation)

    @property
    def title(self) -> str:
        as_read = Entity(entity_type=self.entity.entity_type, fields=self.observation.fields)
        return title_of(self.entity if self.in_force else as_read)

    @property
    def row(self) -> int | None:
        return next((place["row"] for place in self.observation.evidence.values() if "row" in place), None)

    @property
    def as_read(self) -> list[tuple[str, Any]]:
        return list(self.observation.fields.items())

    @property
    def unknown(self) -> list[tuple[str, Any]]:
        return list(self.observation.unknown_fields.items())


class SourcePage(Page):
    def get(self, request: HttpRequest, source_id: UUID) -> HttpResponse:
        query = SourceQuery(request.GET).checked()
        with tenant_transaction(self.actor):
            overview = get_overview(actor=self.actor, source_id=source_id)
            source = overview.source
            current = get_run(actor=self.actor, run_id=source.current_run_id) if source.current_run_id else None
            runs = list_runs(actor=self.actor, source_id=source_id, page=self.page_request(RUNS_PER_PAGE))
            children, more_children = list_overviews(actor=self.actor, parent_source_id=source_id, page=FEW)
            rows = run_rows(self.actor, source, runs.rows)
            context = {
                "overview": overview,
                "source": source,
                "kind": kind_of(source.mime_type),
                "standing": standing_of(overview),
                "current": current,
                "runs": rows,
                "comparable": [each for each in rows if each.is_complete],
                "next_cursor": runs.next_cursor,
                "form": ReinterpretForm.for_source(self.actor, source),
                "parent": source.parent_source_id and get_source(actor=self.actor, source_id=source.parent_source_id),
                "children": [(each.source, standing_of(each)) for each in children],
                "more_children": more_children,
                "packages": list_packages(actor=self.actor, source_id=source_id, page=FEW).rows,
                **self._facts(source, query),
            }
        return self.render("sources/source.html", status=200, **context)

    def _facts(self, source: Source, query: Mapping[str, Any]) -> dict[str, Any]:
        start, linked = query["start"] or 0, None
        if query["entity"] and source.current_run_id:
            linked = observation_of(
                actor=self.actor, run_id=source.current_run_id, entity_id=query["entity"], field=query["field"]
            )
        if linked:
            start = linked.position - linked.position % ENTITIES_PER_PAGE
        pairs = facts_of(actor=self.actor, source=source, start=start, count=ENTITIES_PER_PAGE + 1)
        # Several rows may speak of one entity, which is then shown once.
        distinct: dict[UUID, Found] = {}
        for observation, entity in pairs[:ENTITIES_PER_PAGE]:
            if observation == linked or entity.id not in distinct:
                distinct[entity.id] = Found(observation, entity)
        found = list(distinct.values())
        chosen = next((each for each in found if each.observation == linked), found[0] if found else None)
        subject = {"entity": chosen.entity.id} if chosen else {}
        return {
            "found": found,
            "chosen": chosen,
            # The fields of the others are fetched when they are opened.
            "facts": field_lists(self.actor, [chosen.entity])[0] if chosen and chosen.in_force else None,
            "viewer_query": urlencode(subject | {name: query[name] for name in ("field", "part") if linked}),
            "link_is_stale": query["entity"] and source.current_run_id and not linked,
            "first": start + 1,
            "last": start + len(pairs[:ENTITIES_PER_PAGE]),
            "earlier": max(start - ENTITIES_PER_PAGE, 0) if start else None,
            "later": start + ENTITIES_PER_PAGE if len(pairs) > ENTITIES_PER_PAGE else None,
        }


class ArchiveSource(Page):
    def post(self, request: HttpRequest, source_id: UUID) -> HttpResponse:
        archive_source(actor=self.actor, source_id=source_id)
        return self.redirect(f"/sources/{source_id}", "The source is archived.")


class RestoreSource(Page):
    def post(self, request: HttpRequest, source_id: UUID) -> HttpResponse:
        restore_source(actor=self.actor, source_id=source_id)
        return self.redirect(f"/sources/{source_id}", "The source is restored.")
