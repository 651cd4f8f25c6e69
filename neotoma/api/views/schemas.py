"""Entity types."""

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as fields
from rest_framework.request import Request

from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.idempotency import Outcome
from neotoma.api.openapi import page_of, shape
from observations.registering import register_schema
from observations.tenant_schemas import get_entity_schema, list_schemas

_RULE = {"type": "array", "items": {"type": "string"}}


@extend_schema_field({"anyOf": [_RULE, {"type": "array", "items": _RULE}]})
class IdentityRules(inputs.AnyValue):
    pass


class NewSchema(inputs.Input):
    entity_type = inputs.Text(help_text="A new name, one of yours for a new version, or a built-in one to extend it.")
    json_schema = inputs.JsonObject(help_text="Fields that it leaves out are carried over. `false` removes one.")
    identity = IdentityRules(
        default=None, allow_null=True, help_text="The fields that identify an entity, or several such rules."
    )
    merge_policies = inputs.JsonObject(
        default=None, allow_null=True, help_text="By field: latest, most_specific or union."
    )


class WhichVersion(inputs.Input):
    version = fields.IntegerField(default=None, help_text="The newest unless given.")


class SchemasView(TenantView):
    @route("listSchemas", query=inputs.Paging, replies={200: page_of(shapes.EntitySchema)})
    def get(self, request: Request) -> HttpResponse:
        """The newest version of each entity type, with its most frequent unknown fields. They all fit on one page."""
        return self.page(presenters.entity_schemas(self.actor, list_schemas(actor=self.actor)))

    @route("registerSchema", body=NewSchema, replies=dict.fromkeys((200, 201), shape(shapes.EntitySchema)))
    def post(self, request: Request) -> HttpResponse:
        """Register a type or a new version of one. It answers 200 if the newest version already says the same."""

        def write() -> Outcome:
            registered = register_schema(actor=self.actor, **self.body)
            return 201 if registered.created else 200, presenters.entity_schema(registered.schema)

        return self.reply_once(write)


class SchemaView(TenantView):
    @route("getSchema", query=WhichVersion, replies={200: shape(shapes.EntitySchema)})
    def get(self, request: Request, entity_type: str) -> HttpResponse:
        """One version of an entity type."""
        schema = get_entity_schema(actor=self.actor, entity_type=entity_type, **self.query)
        return reply(presenters.entity_schemas(self.actor, [schema])[0])


urlpatterns = [path("v1/schemas", SchemasView.as_view()), path("v1/schemas/<str:entity_type>", SchemaView.as_view())]
