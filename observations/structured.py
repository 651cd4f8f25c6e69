"""Facts that a caller states outright."""

import time
from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from django.conf import settings

from observations.locks import lock_types
from observations.recording import Draft, Origin, Written, record
from observations.reducer import Priority
from observations.schemas.schema import Schema
from observations.tenant_schemas import pick_schema, schemas_of
from observations.validation import checked_agent, checked_values
from sources.queries import get_source
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction

# Processor time. Only a schema with very costly patterns comes near it.
MAX_CHECKING_SECONDS = 10


def structured_draft(schemas: Mapping[str, Schema], entity_type: str, properties: Mapping[str, Any]) -> Draft:
    schema = pick_schema(schemas, entity_type)
    fields, unknown_fields = checked_values(schema, properties, whole=True)
    return Draft(schema, fields, unknown_fields)


def ingest_structured(
    *,
    actor: Actor,
    entity_type: str,
    properties: Mapping[str, Any],
    source_id: UUID | None = None,
    source_agent_id: str | None = None,
) -> Written:
    """Lands on the entity that has the same identity, or makes one. `source_id` names a file that backs it up.

    If that entity was merged away it lands on the survivor, and if it was deleted it is restored.
    """
    require_write(actor)
    with tenant_transaction(actor):
        draft = structured_draft(schemas_of(actor.user_id), entity_type, properties)
        (written,) = _write(actor, [draft], source_id, source_agent_id)
    return written


def ingest_structured_batch(
    *, actor: Actor, entities: Sequence[Any], source_id: UUID | None = None, source_agent_id: str | None = None
) -> list[Written]:
    """Many `{entity_type, properties}`, all or nothing, with one result for each, in order.

    A batch is read as one file is: equal transactions in it are different payments. A refusal names the `index`.
    """
    require_write(actor)
    if len(entities) > settings.MAX_BATCH_ENTITIES:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"A batch may hold {settings.MAX_BATCH_ENTITIES:,} entities (NEOTOMA_MAX_BATCH_ENTITIES). Split it.",
            limit="NEOTOMA_MAX_BATCH_ENTITIES",
        )
    if not entities:
        return []
    with tenant_transaction(actor):
        schemas, deadline = schemas_of(actor.user_id), time.thread_time() + MAX_CHECKING_SECONDS
        drafts = []
        for index, entity in enumerate(entities):
            try:
                if time.thread_time() > deadline:
                    raise NeotomaError(Code.LIMIT_EXCEEDED, "Checking the batch takes too long. Split it here.")
                drafts.append(structured_draft(schemas, *_type_and_properties(entity)))
            except NeotomaError as error:
                detail = f"`entities[{index}]`: {error.detail} Nothing was written."
                raise NeotomaError(error.code, detail, **error.context, index=index) from None
        return _write(actor, drafts, source_id, source_agent_id)


def _type_and_properties(entity: object) -> tuple[str, dict[str, Any]]:
    match entity:
        case {"entity_type": str(entity_type), "properties": dict(properties), **others} if not others:
            return entity_type, properties
    raise NeotomaError(
        Code.INVALID_REQUEST, "It must have `entity_type`, a string, and `properties`, an object, and nothing else."
    )


def _write(actor: Actor, drafts: list[Draft], source_id: UUID | None, source_agent_id: str | None) -> list[Written]:
    agent = checked_agent(source_agent_id)
    if source_id is not None:
        get_source(actor=actor, source_id=source_id)
    now = lock_types(actor, {draft.schema.entity_type for draft in drafts})
    origin = Origin(Priority.STRUCTURED, now, source_id=source_id, source_agent_id=agent)
    return record(actor, origin, drafts, report=len(drafts))
