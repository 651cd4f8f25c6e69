"""Facts that a caller states outright."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from observations.locks import lock_types
from observations.recording import Draft, Origin, Written, record
from observations.reducer import Priority
from observations.schemas.registry import get_schema
from observations.validation import checked_values
from sources.queries import get_source
from tenants.scope import Actor, require_write, tenant_transaction


def structured_draft(entity_type: str, properties: Mapping[str, Any]) -> Draft:
    schema = get_schema(entity_type)
    fields, unknown_fields = checked_values(schema, properties, whole=True)
    return Draft(schema, fields, unknown_fields)


def ingest_structured(
    *, actor: Actor, entity_type: str, properties: Mapping[str, Any], source_id: UUID | None = None
) -> Written:
    """Lands on the entity that has the same identity, or makes one. `source_id` names a file that backs it up."""
    require_write(actor)
    draft = structured_draft(entity_type, properties)
    with tenant_transaction(actor):
        if source_id is not None:
            get_source(actor=actor, source_id=source_id)
        now = lock_types(actor, [entity_type])
        (written,) = record(actor, Origin(Priority.STRUCTURED, now, source_id=source_id), [draft])
    return written
