"""Entities, their history, and corrections."""

from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.provenance import get_provenance
from interpretation.ways_in import attach_raw_content
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.bodies import within_inline_limit
from neotoma.api.idempotency import Outcome
from neotoma.api.openapi import page_of, shape
from neotoma.api.views.finding import EntityListView
from observations.corrections import correct, withdraw_correction
from observations.entities import get_entity
from observations.history import list_entity_observations
from observations.reducer import Priority
from observations.schemas.registry import builtin_schemas
from observations.structured import ingest_structured


class NewEntity(inputs.Input):
    entity_type = inputs.Text()
    properties = inputs.JsonObject()
    raw_content = fields.CharField(
        default=None, allow_null=True, trim_whitespace=False, help_text="Text to keep as the source of these facts."
    )


class NewCorrection(inputs.Input):
    field = inputs.Text()
    value = inputs.AnyValue(allow_null=True, help_text="Null clears the field.")
    reason = inputs.Text(default=None, allow_null=True, allow_blank=True)


class EntitiesView(EntityListView):
    @route("ingestStructured", body=NewEntity, replies={201: shape(shapes.StructuredWrite)})
    def post(self, request: Request) -> HttpResponse:
        """State facts outright. They land on the entity with the same identity, and outrank what files say."""
        facts = {"entity_type": self.body["entity_type"], "properties": self.body["properties"]}
        source_id = None
        if (raw := self.body["raw_content"]) and not self.is_repeat():
            content = [within_inline_limit(raw.encode(), "raw_content")]
            source_id = attach_raw_content(actor=self.actor, content=content, **facts)

        def write() -> Outcome:
            written = ingest_structured(actor=self.actor, source_id=source_id, **facts)
            body = shapes.StructuredWrite(entity_id=str(written.entity_id), observation_id=str(written.observation_id))
            return 201, body | ({"source_id": str(source_id)} if source_id else {})

        status, body = self.once(write)
        return reply(body, status)


class EntityView(TenantView):
    @route("getEntity", replies={200: shape(shapes.Entity)})
    def get(self, request: Request, entity_id: UUID) -> HttpResponse:
        """What is believed about it now."""
        return reply(presenters.entity(get_entity(actor=self.actor, entity_id=entity_id)))


class EntityObservationsView(TenantView):
    @route("listEntityObservations", query=inputs.Paging, replies={200: page_of(shapes.Observation)})
    def get(self, request: Request, entity_id: UUID) -> HttpResponse:
        """All that was ever said about it, oldest first."""
        found = list_entity_observations(actor=self.actor, entity_id=entity_id, page=self.page_request())
        return self.page([presenters.observation(row) for row in found.rows], found.next_cursor)


class ProvenanceView(TenantView):
    @route("getProvenance", replies={200: shape(shapes.Provenance)})
    def get(self, request: Request, entity_id: UUID, field: str) -> HttpResponse:
        """Where a field's value came from, and the values that lost."""
        found = get_provenance(actor=self.actor, entity_id=entity_id, field=field)
        return reply(presenters.provenance(self.actor, found))


class CorrectionsView(TenantView):
    @route("correct", body=NewCorrection, replies={201: shape(shapes.Correction)})
    def post(self, request: Request, entity_id: UUID) -> HttpResponse:
        """Set one field. A correction outranks everything else, and outlasts reinterpretation."""

        def write() -> Outcome:
            written = correct(actor=self.actor, entity_id=entity_id, **self.body)
            return 201, shapes.Correction(
                observation_id=str(written.observation_id), priority=Priority.CORRECTION.value
            )

        status, body = self.once(write)
        return reply(body, status)


class CorrectionView(TenantView):
    @route("withdrawCorrection", replies={204: None})
    def delete(self, request: Request, entity_id: UUID, observation_id: UUID) -> HttpResponse:
        """Take a correction back. It stays in the history."""
        withdraw_correction(actor=self.actor, entity_id=entity_id, observation_id=observation_id)
        return HttpResponse(status=204)


class SchemasView(TenantView):
    @route("listSchemas", query=inputs.Paging, replies={200: page_of(shapes.EntitySchema)})
    def get(self, request: Request) -> HttpResponse:
        """The entity types, with their fields, identity and merge policies. They all fit on one page."""
        return self.page([presenters.entity_schema(schema) for schema in builtin_schemas().values()])


urlpatterns = [
    path("v1/entities", EntitiesView.as_view()),
    path("v1/entities/<uuid:entity_id>", EntityView.as_view()),
    path("v1/entities/<uuid:entity_id>/observations", EntityObservationsView.as_view()),
    path("v1/entities/<uuid:entity_id>/provenance/<str:field>", ProvenanceView.as_view()),
    path("v1/entities/<uuid:entity_id>/corrections", CorrectionsView.as_view()),
    path("v1/entities/<uuid:entity_id>/corrections/<uuid:observation_id>", CorrectionView.as_view()),
    path("v1/schemas", SchemasView.as_view()),
]
