"""Structured writes, one at a time and in batches."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.ways_in import attach_raw_content
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.bodies import decode_base64, within_inline_limit
from neotoma.api.idempotency import Outcome
from neotoma.api.openapi import shape
from neotoma.api.views.finding import EntityListView
from observations.structured import ingest_structured, ingest_structured_batch
from tenants.errors import Code, NeotomaError


def agent_option() -> inputs.Text:
    return inputs.Text(default=None, allow_null=True, help_text="The program or agent that sends it.")


class Backing(inputs.Input):
    source_id = fields.UUIDField(default=None, allow_null=True, help_text="An uploaded file that backs these facts up.")
    source_agent_id = agent_option()


class NewEntity(Backing):
    entity_type = inputs.Text()
    properties = inputs.JsonObject()
    raw_content = fields.CharField(
        default=None, allow_null=True, trim_whitespace=False, help_text="Text to keep as the source of these facts."
    )
    raw_content_base64 = inputs.Text(default=None, allow_null=True, help_text="Or a file to keep, in base64.")
    raw_file_name = inputs.Text(default=None, allow_null=True, help_text="The name to keep either under.")


@extend_schema_field(
    {
        "type": "array",
        "items": {
            "type": "object",
            "required": ["entity_type", "properties"],
            "additionalProperties": False,
            "properties": {"entity_type": {"type": "string"}, "properties": {"type": "object"}},
        },
    }
)
class Entities(inputs.AnyValue):
    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, list):
            raise fields.ValidationError("Must be a list.")
        return data


class NewEntities(Backing):
    entities = Entities()


class EntitiesView(EntityListView):
    @route("ingestStructured", body=NewEntity, replies={201: shape(shapes.StructuredWrite)})
    def post(self, request: Request) -> HttpResponse:
        """State facts outright. They land on the entity with the same identity, and outrank what files say."""
        facts = {name: self.body[name] for name in ("entity_type", "properties", "source_agent_id")}
        source_id: UUID | None = self.body["source_id"]
        if (raw := self._attachment()) is not None and not self.is_repeat():
            source_id = attach_raw_content(
                actor=self.actor, content=[raw], file_name=self.body["raw_file_name"], **facts
            )

        def write() -> Outcome:
            written = ingest_structured(actor=self.actor, source_id=source_id, **facts)
            return 201, presenters.structured_write(written, source_id)

        status, body = self.once(write)
        return reply(body, status)

    def _attachment(self) -> bytes | None:
        given = [name for name in ("raw_content", "raw_content_base64", "source_id") if self.body[name] is not None]
        if len(given) > 1:
            raise NeotomaError(Code.INVALID_REQUEST, f"Give `{given[0]}` or `{given[1]}`, not both.", field=given[1])
        if given == ["raw_content"]:
            return within_inline_limit(self.body["raw_content"].encode(), "raw_content")
        if given == ["raw_content_base64"]:
            return decode_base64(self.body["raw_content_base64"], "raw_content_base64")
        if self.body["raw_file_name"] is not None:
            detail = "`raw_file_name` needs `raw_content` or `raw_content_base64`."
            raise NeotomaError(Code.INVALID_REQUEST, detail, field="raw_file_name")
        return None


class EntityBatchView(TenantView):
    @route("ingestStructuredBatch", body=NewEntities, replies={201: shape(shapes.StructuredBatch)})
    def post(self, request: Request) -> HttpResponse:
        """Many structured writes, all or nothing. The results are in the order of `entities`."""

        def write() -> Outcome:
            batch = ingest_structured_batch(actor=self.actor, **self.body)
            return 201, {"results": [presenters.structured_write(each, self.body["source_id"]) for each in batch]}

        status, body = self.once(write)
        return reply(body, status)


urlpatterns = [path("v1/entities", EntitiesView.as_view()), path("v1/entities/batch", EntityBatchView.as_view())]
