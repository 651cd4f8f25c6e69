"""Confirming, deleting and restoring entities, one at a time or those that are ticked in a list."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse

from neotoma.dashboard.base import ROWS_PER_PAGE, Page
from neotoma.dashboard.errors import previous_page
from neotoma.dashboard.facts.addresses import address, ids_in
from neotoma.dashboard.facts.naming import title_of
from observations.confirming import confirm_entity
from observations.tombstones import delete_entity, list_deleted_entities, restore_entity
from tenants.errors import Code, NeotomaError
from tenants.scope import tenant_transaction


class Ticked(Page):
    def post(self, request: HttpRequest) -> HttpResponse:
        """All of them, or none."""
        ids, action = ids_in(request.POST, "id"), request.POST.get("action")
        if not 0 < len(ids) <= ROWS_PER_PAGE or action not in ("merge", "confirm", "delete"):
            raise NeotomaError(Code.INVALID_REQUEST, f"Tick from 1 to {ROWS_PER_PAGE} entities, then choose an action.")
        if action == "merge":
            return self.redirect(address("/entities/merge", {"id": ids}))
        with tenant_transaction(self.actor):
            for entity_id in ids:
                (confirm_entity if action == "confirm" else delete_entity)(actor=self.actor, entity_id=entity_id)
        count = "The entity is" if len(ids) == 1 else f"{len(ids)} entities are"
        outcome = "confirmed." if action == "confirm" else "deleted, and can be restored."
        return self.redirect(previous_page(request) or "/entities", f"{count} {outcome}")


class Deleted(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        page = list_deleted_entities(actor=self.actor, page=self.page_request())
        rows = [(each, title_of(each)) for each in page.rows]
        return self.render("facts/deleted.html", rows=rows, next_cursor=page.next_cursor)


class Restore(Page):
    def post(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        restore_entity(actor=self.actor, entity_id=entity_id)
        return self.redirect(previous_page(request) or f"/entities/{entity_id}", "The entity is restored.")
