"""Finding duplicates, comparing them, merging them and parting them again."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse, QueryDict

from neotoma.dashboard.base import Page
from neotoma.dashboard.facts.addresses import id_in, ids_in
from neotoma.dashboard.facts.fields import field_lists
from neotoma.dashboard.facts.naming import spelled, title_of
from observations.duplicates import MAX_COMPARED, Duplicate, suggest_duplicates
from observations.entities import get_entity, live_entities
from observations.finding.counting import count_by_type
from observations.finding.searching import search
from observations.merging import merge_entities, unmerge_entity
from tenants.errors import Code, NeotomaError
from tenants.paging import PageRequest
from tenants.scope import tenant_transaction

MAX_MERGED = 10
# Comparing reads all the entities of a type, which is too much work to do each time that one of many is opened.
MAX_UNASKED = 1_000
_CANDIDATES = PageRequest(limit=8)


class Duplicates(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        entity_type = request.GET.get("entity_type") or None
        found = suggest_duplicates(actor=self.actor, entity_type=entity_type, page=self.page_request())
        older = live_entities(actor=self.actor, entity_ids=[each.duplicate_of for each in found.rows])
        pairs = [
            (each, title_of(each.entity), title_of(older[each.duplicate_of]), _agreement(each))
            for each in found.rows
            if each.duplicate_of in older
        ]
        return self.render("facts/duplicates.html", pairs=pairs, found=found, compared=MAX_COMPARED)


class Candidates(Page):
    """What one entity could be merged with: those that match the words typed, or else those that resemble it."""

    def get(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        entity = get_entity(actor=self.actor, entity_id=entity_id)
        if words := request.GET.get("q", "").strip():
            hits = search(actor=self.actor, query=words, entity_type=entity.entity_type, page=_CANDIDATES).rows
            found = live_entities(actor=self.actor, entity_ids=[hit.id for hit in hits if hit.id != entity.id])
            rows = [(each, title_of(each), "") for each in found.values()]
        elif "compare" not in request.GET and count_by_type(actor=self.actor)[entity.entity_type].found > MAX_UNASKED:
            return self.render("facts/candidates.html", entity=entity, on_request=True)
        else:
            similar = suggest_duplicates(actor=self.actor, entity_id=entity.id, page=_CANDIDATES).rows
            rows = [(each.entity, title_of(each.entity), _agreement(each)) for each in similar]
        return self.render("facts/candidates.html", entity=entity, rows=rows, words=words)


class Merge(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        ids = _to_merge(request.GET)
        lists = field_lists(self.actor, list(live_entities(actor=self.actor, entity_ids=ids).values()))
        if len(lists) < 2:
            return self.render("facts/merge.html")
        if len({each.entity.entity_type for each in lists}) > 1:
            raise NeotomaError(Code.INVALID_REQUEST, "Only entities of one type can be merged.")
        rows = [
            (facts, any(each.value != facts[0].value for each in facts))
            for facts in zip(*(each.facts for each in lists), strict=True)
            if any(each.value is not None for each in facts)
        ]
        return self.render("facts/merge.html", lists=lists, rows=rows)

    def post(self, request: HttpRequest) -> HttpResponse:
        ids, into = _to_merge(request.POST), id_in(request.POST, "into")
        if into is None or into not in ids or len(ids) < 2:
            raise NeotomaError(Code.INVALID_REQUEST, "Choose which of the entities to keep.")
        with tenant_transaction(self.actor):
            survivors = [merge_entities(actor=self.actor, entity_id=each, into=into) for each in ids if each != into]
        return self.redirect(f"/entities/{survivors[-1].id}", "They are merged. You can undo it on this page.")


class Unmerge(Page):
    def post(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        unmerge_entity(actor=self.actor, entity_id=entity_id)
        return self.redirect(f"/entities/{entity_id}", "This entity stands on its own again.")


def _to_merge(data: QueryDict) -> list[UUID]:
    if len(ids := ids_in(data, "id")) > MAX_MERGED:
        raise NeotomaError(Code.INVALID_REQUEST, f"Merge at most {MAX_MERGED} entities at a time.")
    return ids


def _agreement(duplicate: Duplicate) -> str:
    return ", ".join(map(spelled, duplicate.matched_on))
