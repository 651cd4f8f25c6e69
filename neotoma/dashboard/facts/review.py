"""The review queue: flagged entities, oldest first. A place in it is an entity's id, so skipping stores nothing."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse

from neotoma.dashboard.base import Page
from neotoma.dashboard.facts.addresses import address, id_in
from neotoma.dashboard.facts.fields import field_lists
from observations.confirming import confirm_entity
from observations.entities import get_entity
from observations.finding.counting import count_to_review
from observations.finding.listing import cursor_after, list_entities
from tenants.paging import PageRequest


class QueuePart(Page):
    """`entity_type` and `source_id` in the address narrow the queue."""

    @property
    def narrowing(self) -> dict[str, object]:
        return {name: text for name in ("entity_type", "source_id") if (text := self.request.GET.get(name))}

    def url(self, path: str, **query: object) -> str:
        return address(path, self.narrowing | query)

    def flagged(self, after: UUID | None = None, *, backwards: bool = False) -> UUID | None:
        page = list_entities(
            actor=self.actor,
            entity_type=self.request.GET.get("entity_type") or None,
            source_id=id_in(self.request.GET, "source_id"),
            needs_review=True,
            order="-created_at" if backwards else None,
            page=PageRequest(cursor_after(after, newest_first=backwards) if after else None, 1),
        )
        return page.rows[0].id if page.rows else None


class Queue(QueuePart):
    def get(self, request: HttpRequest) -> HttpResponse:
        after = id_in(request.GET, "after")
        if entity_id := self.flagged(after):
            return self.redirect(self.url(f"/review/{entity_id}"))
        return self.render(
            "facts/review_end.html",
            again=self.url("/review") if after and self.flagged() else None,
            elsewhere=count_to_review(actor=self.actor) if self.narrowing else None,
        )


class Review(QueuePart):
    def get(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        entity = get_entity(actor=self.actor, entity_id=entity_id)
        (facts,) = field_lists(self.actor, [entity])
        read = [each for each in facts.facts if each.origin and each.origin.observation.source_id]
        previous = self.flagged(entity.id, backwards=True)
        return self.render(
            "facts/review.html",
            facts=facts,
            origin=min(read, key=lambda each: not each.warnings).origin if read else None,
            left=count_to_review(actor=self.actor),
            narrowed=bool(self.narrowing),
            previous=previous and self.url(f"/review/{previous}"),
            following=self.url("/review", after=entity.id),
        )

    def post(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        confirm_entity(actor=self.actor, entity_id=entity_id)
        return self.redirect(self.url("/review", after=entity_id))
