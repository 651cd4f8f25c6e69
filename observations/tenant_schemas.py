"""The entity types as one tenant has them: the built-in ones, its extensions of them, and its own."""

from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache
from types import MappingProxyType
from uuid import UUID

from django.db import connection

from observations.models import SchemaVersion
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema
from observations.schemas.versions import in_force
from tenants import statements
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, tenant_transaction

_STAMP = "SELECT count(*), max(created_at) FROM entity_schemas WHERE user_id = %(user_id)s"


def schemas_of(user_id: UUID) -> Mapping[str, Schema]:
    """Within the tenant's transaction: the newest version of each type. It costs one small query.

    A type cannot get a new version while its lock is held.
    """
    if not connection.in_atomic_block:
        raise RuntimeError("Outside a tenant's transaction, its own types would seem not to exist.")
    ((count, newest),) = statements.execute(_STAMP, {"user_id": user_id}, prepare=True)
    return _load(user_id, count, newest) if count else builtin_schemas()


@lru_cache(maxsize=256)
def _load(user_id: UUID, count: int, newest: datetime) -> Mapping[str, Schema]:
    """Versions are only ever added, so their count names a state. The time tells it from one that was rolled back."""
    rows = SchemaVersion.objects.filter(user_id=user_id).order_by("entity_type", "-version").distinct("entity_type")
    return MappingProxyType(builtin_schemas() | {row.entity_type: in_force(row.declared) for row in rows})


def schema_of(user_id: UUID, entity_type: str, *, unknown: Code = Code.SCHEMA_VIOLATION) -> Schema:
    """Within the tenant's transaction."""
    return pick_schema(schemas_of(user_id), entity_type, unknown=unknown)


def pick_schema(schemas: Mapping[str, Schema], entity_type: str, *, unknown: Code = Code.SCHEMA_VIOLATION) -> Schema:
    if entity_type not in schemas:
        raise NeotomaError(
            unknown,
            f"There is no `entity_type` {entity_type!r:.80}. Choose from {', '.join(schemas)}.",
            field="entity_type",
        )
    return schemas[entity_type]


def schema_as_of(entity_type: str, moment: datetime) -> Schema:
    """Within the tenant's transaction, for a type that existed then."""
    row = SchemaVersion.objects.filter(entity_type=entity_type, created_at__lte=moment).order_by("version").last()
    return in_force(row.declared) if row else builtin_schemas()[entity_type]


def list_schemas(*, actor: Actor) -> list[Schema]:
    """The newest version of each type, the built-in types first."""
    with tenant_transaction(actor):
        return list(schemas_of(actor.user_id).values())


def get_entity_schema(*, actor: Actor, entity_type: str, version: int | None = None) -> Schema:
    """The newest version, or the one that an observation's `schema_version` names. They are numbered from 1."""
    with tenant_transaction(actor):
        newest = schema_of(actor.user_id, entity_type, unknown=Code.NOT_FOUND)
        if version is None:
            return newest
        if not 1 <= version <= newest.version:
            raise NeotomaError(Code.NOT_FOUND, f"The versions of {entity_type} go from 1 to {newest.version}.")
        row = SchemaVersion.objects.filter(entity_type=entity_type, version=version).first()
    return in_force(row.declared) if row else builtin_schemas()[entity_type]


def list_versions(*, actor: Actor, entity_type: str, up_to: int, limit: int) -> list[tuple[Schema, datetime | None]]:
    """Newest first, each with when it was registered. A built-in type's first version has no such time."""
    with tenant_transaction(actor):
        rows = SchemaVersion.objects.filter(entity_type=entity_type, version__lte=up_to).order_by("-version")[:limit]
        found: list[tuple[Schema, datetime | None]] = [(in_force(row.declared), row.created_at) for row in rows]
    if entity_type in builtin_schemas():
        found.append((builtin_schemas()[entity_type], None))
    return found[:limit]
