"""Entities, their history, and corrections."""

import re
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.provenance import get_provenance
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.idempotency import Outcome
from neotoma.api.openapi import page_of, shape
from neotoma.api.views import structured
from observations.corrections import correct, withdraw_correction
from observations.entities import get_entity
from observations.history import list_entity_observations
from observations.reducer import Priority
from observations.tombstones import delete_entity


class Moment(fields.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        # In a query that was not encoded, the plus of an offset arrives as a space.
        return super().to_internal_value(re.sub(r"(T[0-9:.]+) ([0-9:]{2,5})$", r"\1+\2", value))


class AsOf(inputs.Input):
    as_of = Moment(default=None, default_timezone=UTC, help_text="An ISO 8601 time; UTC unless it says otherwise.")


class NewCorrection(inputs.Input):
    field = inputs.Text()
    value = inputs.AnyValue(allow_null=True, help_text="Null clears the field.")
    reason = inputs.Text(default=None, allow_null=True, allow_blank=True)
    source_agent_id = structured.agent_option()


class EntityView(TenantView):
    @route("getEntity", query=AsOf, replies={200: shape(shapes.Entity)})
    def get(self, request: Request, entity_id: UUID) -> HttpResponse:
        """What is believed about it now, or was at `as_of`. One that was merged away answers with the survivor."""
        entity = get_entity(actor=self.actor, entity_id=entity_id, **self.query)
        response = reply(presenters.entity(entity))
        if entity.redirected_from:
            response["Content-Location"] = request.get_full_path().replace(str(entity_id), str(entity.id), 1)
        return response

    @route("deleteEntity", replies={204: None})
    def delete(self, request: Request, entity_id: UUID) -> HttpResponse:
        """Hide it until it is restored. Reading a file again does not bring it back."""
        delete_entity(actor=self.actor, entity_id=entity_id)
        return HttpResponse(status=204)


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

        return self.reply_once(write)


class CorrectionView(TenantView):
    @route("withdrawCorrection", replies={204: None})
    def delete(self, request: Request, entity_id: UUID, observation_id: UUID) -> HttpResponse:
        """Take a correction back. It stays in the history."""
        withdraw_correction(actor=self.actor, entity_id=entity_id, observation_id=observation_id)
        return HttpResponse(status=204)


urlpatterns = [
    path("v1/entities/<uuid:entity_id>", EntityView.as_view()),
    path("v1/entities/<uuid:entity_id>/observations", EntityObservationsView.as_view()),
    path("v1/entities/<uuid:entity_id>/provenance/<str:field>", ProvenanceView.as_view()),
    path("v1/entities/<uuid:entity_id>/corrections", CorrectionsView.as_view()),
    path("v1/entities/<uuid:entity_id>/corrections/<uuid:observation_id>", CorrectionView.as_view()),
]
