"""Finding entities: lists, search and export."""

from collections.abc import Mapping
from typing import Any, get_args

from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.urls import path
from django.utils.http import content_disposition_header
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers as fields
from rest_framework.request import Request

from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, route
from neotoma.api.openapi import BINARY, page_of, shape
from observations.finding.exporting import MEDIA_TYPES, export_entities
from observations.finding.listing import list_entities
from observations.finding.searching import Kind, search
from tenants.paging import MAX_LIMIT, PageRequest

_FIELD_FILTERS = OpenApiParameter(
    "field filters",
    {"type": "object", "propertyNames": {"pattern": r"^field\."}, "additionalProperties": {"type": "string"}},
    style="form",
    explode=True,
    description="`field.NAME=VALUE` for an equal value. For a range, add `.gte`, `.lte`, `.gt` or `.lt` to the name.",
)


class EntityFilters(inputs.Input):
    entity_type = fields.CharField(default=None)
    source_id = fields.UUIDField(default=None)
    needs_review = fields.BooleanField(default=None, allow_null=True)
    order = fields.CharField(default=None, help_text="A field or `created_at`, after a minus for descending.")

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        values, others = inputs.split_prefixed(data, "field.")
        return super().parse(others) | {"fields": values}


class ListQuery(EntityFilters, inputs.Paging):
    pass


class ExportQuery(EntityFilters):
    format = fields.ChoiceField(list(MEDIA_TYPES), default="csv")


class SearchQuery(inputs.Paging):
    q = inputs.Text(help_text="Words, or their beginnings. All of them must be there.")
    kind = fields.ChoiceField(get_args(Kind), default=None)
    entity_type = fields.CharField(default=None)
    limit = fields.IntegerField(min_value=1, max_value=MAX_LIMIT, default=20)


class EntityListView(TenantView):
    @route("listEntities", query=ListQuery, headers=(_FIELD_FILTERS,), replies={200: page_of(shapes.Entity)})
    def get(self, request: Request) -> HttpResponse:
        """Oldest first, unless `order` or a range names a field. Entities without that field come last."""
        found = list_entities(actor=self.actor, page=self.page_request(), **self.query)
        return self.page([presenters.entity(row) for row in found.rows], found.next_cursor)


class ExportView(TenantView):
    @route(
        "exportEntities",
        query=ExportQuery,
        headers=(_FIELD_FILTERS,),
        replies={(200, media_type.partition(";")[0]): BINARY for media_type in MEDIA_TYPES.values()},
    )
    def get(self, request: Request) -> HttpResponseBase:
        """The whole list as one file."""
        if request.method == "HEAD":
            # Nothing is handed out, so the ledger must show no export. The filters are still checked.
            media_type = MEDIA_TYPES[self.query.pop("format")]
            list_entities(actor=self.actor, page=PageRequest(limit=1), **self.query)
            return StreamingHttpResponse((), content_type=media_type)
        export = export_entities(actor=self.actor, **self.query)
        headers = {"Content-Disposition": content_disposition_header(True, export.file_name)}
        return StreamingHttpResponse(export.chunks, content_type=export.media_type, headers=headers)


class SearchView(TenantView):
    @route("search", query=SearchQuery, replies={200: shape(shapes.SearchPage)})
    def get(self, request: Request) -> HttpResponse:
        """Entities and sources, the best first."""
        found = search(actor=self.actor, query=self.query.pop("q"), page=self.page_request(), **self.query)
        more = {"warnings": warnings} if (warnings := presenters.search_warnings(found)) else {}
        return self.page([presenters.search_hit(hit) for hit in found.rows], found.next_cursor, **more)


urlpatterns = [path("v1/entities/export", ExportView.as_view()), path("v1/search", SearchView.as_view())]
