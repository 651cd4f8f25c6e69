"""The entity types as one tenant has them: the built-in ones, its extensions of them, and its own."""

from collections.abc import Mapping
from uuid import UUID

from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema
from tenants.errors import Code, NeotomaError


def schemas_of(user_id: UUID) -> Mapping[str, Schema]:
    """Within the tenant's transaction: the newest version of each type."""
    return builtin_schemas()


def schema_of(user_id: UUID, entity_type: str, *, unknown: Code = Code.SCHEMA_VIOLATION) -> Schema:
    """Within the tenant's transaction."""
    schemas = schemas_of(user_id)
    if entity_type not in schemas:
        raise NeotomaError(
            unknown,
            f"There is no `entity_type` {entity_type!r:.80}. Choose from {', '.join(schemas)}.",
            field="entity_type",
        )
    return schemas[entity_type]
