"""Changing one field of a type, and leaving the rest of what the tenant declared as it is."""

from collections.abc import Mapping
from typing import Any

from observations.locks import lock_types
from observations.models import SchemaVersion
from observations.registering import Registered, register_schema
from observations.tenant_schemas import schema_of
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction


def declaration_of(*, actor: Actor, entity_type: str) -> dict[str, Any]:
    """The arguments of `register_schema` that give the newest version. Of a built-in type, only the additions."""
    with tenant_transaction(actor):
        schema_of(actor.user_id, entity_type, unknown=Code.NOT_FOUND)
        last = SchemaVersion.objects.filter(entity_type=entity_type).order_by("version").last()
    last = last or SchemaVersion(json_schema={"properties": {}}, identity=None, merge_policies={})
    return {name: getattr(last, name) for name in ("json_schema", "identity", "merge_policies")}


def add_field(*, actor: Actor, entity_type: str, name: str, definition: Mapping[str, Any]) -> Registered:
    require_write(actor)
    with tenant_transaction(actor):
        json_schema = _locked_json_schema(actor, entity_type)
        if name in schema_of(actor.user_id, entity_type).properties:
            raise NeotomaError(Code.INVALID_REQUEST, f"{entity_type} already has the field `{name}`.", field="name")
        json_schema["properties"][name] = dict(definition)
        return register_schema(actor=actor, entity_type=entity_type, json_schema=json_schema)


def remove_field(*, actor: Actor, entity_type: str, name: str) -> Registered:
    """Its values stay in history, and adding it again brings them back."""
    require_write(actor)
    with tenant_transaction(actor):
        json_schema = _locked_json_schema(actor, entity_type)
        json_schema["properties"][name] = False
        if name in json_schema.get("required", ()):
            json_schema["required"].remove(name)
        return register_schema(actor=actor, entity_type=entity_type, json_schema=json_schema)


def _locked_json_schema(actor: Actor, entity_type: str) -> dict[str, Any]:
    lock_types(actor, [entity_type])
    return dict(declaration_of(actor=actor, entity_type=entity_type)["json_schema"])
