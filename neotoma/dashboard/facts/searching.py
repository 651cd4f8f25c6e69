"""The search page."""

from collections.abc import Iterator

from django.http import HttpRequest, HttpResponse

from neotoma.dashboard.base import Page
from neotoma.dashboard.facts.naming import title_of
from observations.entities import live_entities
from observations.finding.searching import MAX_QUERY, Hit, Hits, Kind, search
from observations.tenant_schemas import list_schemas
from tenants.errors import Code, NeotomaError

HITS_PER_PAGE = 20
# A type's name cannot start with an underscore.
_KINDS: dict[str, Kind] = {"_sources": "source", "_entities": "entity"}


class Search(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        words, within = request.GET.get("q", "").strip(), request.GET.get("in", "")
        hits, problem = Hits([], None, []), None
        try:
            if words:
                hits = search(
                    actor=self.actor,
                    query=words,
                    kind=_KINDS.get(within),
                    entity_type=None if within in _KINDS else within or None,
                    page=self.page_request(HITS_PER_PAGE),
                )
        except NeotomaError as error:
            if error.code not in (Code.INVALID_REQUEST, Code.LIMIT_EXCEEDED):
                raise
            problem = error.detail
        entities = live_entities(actor=self.actor, entity_ids=[hit.id for hit in hits.rows if hit.kind == "entity"])
        titles = {entity_id: title_of(entity) for entity_id, entity in entities.items()}
        return self.render(
            "facts/search.html",
            status=422 if problem else 200,
            words=words,
            within=within,
            max_query=MAX_QUERY,
            types=[schema.entity_type for schema in list_schemas(actor=self.actor)],
            problem=problem,
            hits=hits,
            rows=[(hit, titles.get(hit.id) or hit.file_name or "Unnamed", list(_pieces(hit))) for hit in hits.rows],
        )


def _pieces(hit: Hit) -> Iterator[tuple[str, bool]]:
    """The snippet in order, with whether each piece matched. The template escapes them."""
    done = 0
    for start, end in sorted(hit.highlights):
        if end > done:
            yield hit.snippet[done:start], False
            yield hit.snippet[max(start, done) : end], True
            done = end
    yield hit.snippet[done:], False
