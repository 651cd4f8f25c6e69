"""The fragments behind a field list: a row, its form, what the form does, and its provenance.

Every change raises the event `fact-changed` in the browser, with the `entity`, the `field` and `needsReview`.
"""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django_htmx.http import trigger_client_event

from interpretation.provenance import get_provenance
from neotoma.dashboard.base import Page, with_toast
from neotoma.dashboard.facts.editors import Editor, editor_for, submitted
from neotoma.dashboard.facts.fields import Fact, FieldList, field_lists
from neotoma.dashboard.facts.origins import Origins
from observations.corrections import MAX_REASON, correct, withdraw_correction
from observations.entities import get_entity
from tenants.errors import Code, NeotomaError

_FAULTS_OF_THE_VALUE = (Code.SCHEMA_VIOLATION, Code.INVALID_REQUEST, Code.LIMIT_EXCEEDED)
_WHY_IT_LOST = {
    "merged": "Also part of the list",
    "lower_priority": "Outranked: a correction beats a direct write, which beats a reading",
    "less_specific": "Another observation says more about this entity",
    "older": "A later one replaced it",
    "not_current": "Its run is not the current one, or its file is archived",
    "withdrawn": "This correction was withdrawn",
}


class FieldPart(Page):
    def fields(self, entity_id: UUID) -> FieldList:
        reader = self.actor.reading()
        return field_lists(reader, [get_entity(actor=reader, entity_id=entity_id)])[0]

    def row(self, fact: Fact, status: int = 200, **context: object) -> HttpResponse:
        traced = "traced" in self.request.GET or "traced" in self.request.POST
        return self.render("facts/fact.html", status=status, fact=fact, traced=traced, swapped=True, **context)

    def form(self, fact: Fact, editor: Editor, status: int = 200, **context: object) -> HttpResponse:
        return self.row(fact, status, editor=editor, max_reason=MAX_REASON, **context)

    def changed(self, entity_id: UUID, field: str, message: str) -> HttpResponse:
        try:
            fact = self.fields(entity_id).named(field)
        except NeotomaError:
            # That correction was all that was left of it.
            return self.redirect(f"/entities/{entity_id}", message)
        detail = {"entity": fact.entity.id, "field": field, "needsReview": fact.entity.needs_review}
        return trigger_client_event(with_toast(self.row(fact), message), "fact-changed", detail, after="settle")


class Fields(FieldPart):
    def get(self, request: HttpRequest, entity_id: UUID) -> HttpResponse:
        return self.render("facts/fields.html", facts=self.fields(entity_id))


class Field(FieldPart):
    def get(self, request: HttpRequest, entity_id: UUID, field: str) -> HttpResponse:
        fact = self.fields(entity_id).named(field)
        return self.form(fact, editor_for(fact.definition, fact.value)) if "edit" in request.GET else self.row(fact)

    def post(self, request: HttpRequest, entity_id: UUID, field: str) -> HttpResponse:
        fact = self.fields(entity_id).named(field)
        editor = submitted(fact.definition, request.POST.get("layout", ""), request.POST.getlist("value"))
        reason = request.POST.get("reason", "").strip()
        try:
            value = None if "clear" in request.POST else editor.value
            if value is None and fact.value is None and not fact.warnings:
                return self.row(fact)
            correct(actor=self.actor, entity_id=entity_id, field=field, value=value, reason=reason or None)
        except NeotomaError as error:
            if error.code not in _FAULTS_OF_THE_VALUE:
                raise
            detail = error.detail.removeprefix(f"Not a valid {fact.entity.entity_type}: ")
            return self.form(fact, editor, 422, problem=editor.in_words(detail, field), reason=reason)
        return self.changed(entity_id, field, f"{fact.label} is {'cleared' if value is None else 'corrected'}.")


class Trace(Page):
    def get(self, request: HttpRequest, entity_id: UUID, field: str) -> HttpResponse:
        found = get_provenance(actor=self.actor, entity_id=entity_id, field=field)
        history = found.history
        origins = Origins(self.actor, [history.winner, *(each.observation for each in history.alternatives)])
        others = [(origins.of(each.observation, field), _WHY_IT_LOST[each.reason]) for each in history.alternatives]
        return self.render("facts/trace.html", found=found, origin=origins.of(history.winner, field), others=others)


class Withdraw(FieldPart):
    def post(self, request: HttpRequest, entity_id: UUID, field: str, observation_id: UUID) -> HttpResponse:
        withdraw_correction(actor=self.actor, entity_id=entity_id, observation_id=observation_id)
        return self.changed(entity_id, field, "The correction is withdrawn.")
