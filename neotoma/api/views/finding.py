"""Finding entities: lists, search and export."""

from django.http import HttpResponse
from django.urls import URLPattern
from rest_framework import serializers as fields
from rest_framework.request import Request

from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, route
from neotoma.api.openapi import page_of
from observations.finding.listing import list_entities


class EntityFilters(inputs.Paging):
    entity_type = fields.CharField(default=None)
    source_id = fields.UUIDField(default=None)
    needs_review = fields.BooleanField(default=None, allow_null=True)


class EntityListView(TenantView):
    @route("listEntities", query=EntityFilters, replies={200: page_of(shapes.Entity)})
    def get(self, request: Request) -> HttpResponse:
        """Oldest first."""
        found = list_entities(actor=self.actor, page=self.page_request(), **self.query)
        return self.page([presenters.entity(row) for row in found.rows], found.next_cursor)


urlpatterns: list[URLPattern] = []
