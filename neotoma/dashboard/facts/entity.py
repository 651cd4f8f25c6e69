"""An entity's page: its fields with their provenance, now or at an earlier time, and its history."""

from typing import Any
from uuid import UUID

from django.http import HttpRequest, HttpResponse

from neotoma.dashboard.base import Page
from neotoma.dashboard.facts.addresses import address, time_in
from neotoma.dashboard.facts.fields import field_lists
from neotoma.dashboard.facts.naming import title_of
from neotoma.dashboard.facts.timeline import timeline
from neotoma.dashboard.templating import label
from observations.entities import get_entity, survivor_of
from observations.merging import merged_members
from tenants.errors import Code, NeotomaError
from tenants.scope import tenant_transaction

HISTORY_PER_PAGE = 20


class EntityPage(Page):
    def get(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        as_of = time_in(request.GET, "as_of")
        with tenant_transaction(self.actor):
            entity = survivor_of(self.actor.user_id, entity_id)
        if entity.redirected_from and as_of is None:
            return self.redirect(f"/entities/{entity.id}", "That entity is merged into this one.")
        try:
            shown = get_entity(actor=self.actor, entity_id=entity_id, as_of=as_of) if as_of else entity
        except NeotomaError as error:
            if error.code != Code.NOT_FOUND:
                raise
            shown = None
        facts = field_lists(self.actor, [shown], as_of)[0] if shown and shown.live else None
        members = merged_members(actor=self.actor, entity_id=entity.id)
        return self.render(
            "facts/entity.html",
            entity=entity,
            title=facts.title if facts else title_of(entity) if entity.live else label(entity.entity_type),
            facts=facts,
            as_of=as_of,
            members=[(each, title_of(each)) for each in members],
            **_history(self, entity.id),
        )


class History(Page):
    def get(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        return self.render("facts/history.html", **_history(self, entity_id))


def _history(page: Page, entity_id: UUID) -> dict[str, Any]:
    found = timeline(page.actor, entity_id, page.page_request(HISTORY_PER_PAGE), time_in(page.request.GET, "until"))
    older = None
    if found.next_cursor:
        query: dict[str, object] = {"cursor": found.next_cursor, "until": found.entries[-1].at.isoformat()}
        older = address(f"/entities/{entity_id}/history", query)
    return {"entity_id": entity_id, "entries": found.entries, "older": older}
