"""Facts that a caller states outright."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from django.conf import settings

from ledger.tracing import Span, working_span
from observations.drafts import Draft, Origin, Written
from observations.locks import lock_types
from observations.recording import record, record_each
from observations.reducer import Priority
from observations.schemas.schema import Schema
from observations.tenant_schemas import pick_schema, schemas_of
from observations.validation import checked_agent, checked_values
from sources.queries import get_source
from tenants.errors import Code, NeotomaError
from tenants.group_commit import GroupCommit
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
    return _single_writes.do(_Kind(actor, entity_type, source_id, source_agent_id), (properties, working_span()))


class _Kind(NamedTuple):
    """What the writes that share a transaction have in common. A type that is locked for long holds up no other."""

    actor: Actor
    entity_type: str
    source_id: UUID | None
    source_agent_id: str | None


def _write_each(kind: _Kind, writes: Sequence[tuple[Mapping[str, Any], Span]]) -> list[Written]:
    with tenant_transaction(kind.actor):
        schemas = schemas_of(kind.actor.user_id)
        drafts = [(structured_draft(schemas, kind.entity_type, properties), span) for properties, span in writes]
        origin = _origin(kind.actor, {kind.entity_type}, kind.source_id, kind.source_agent_id)
        return record_each(kind.actor, origin, drafts)


_single_writes = GroupCommit(_write_each)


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
        origin = _origin(actor, {draft.schema.entity_type for draft in drafts}, source_id, source_agent_id)
        return record(actor, origin, drafts, report=len(drafts))


def _type_and_properties(entity: object) -> tuple[str, dict[str, Any]]:
    match entity:
        case {"entity_type": str(entity_type), "properties": dict(properties), **others} if not others:
            return entity_type, properties
    raise NeotomaError(
        Code.INVALID_REQUEST, "It must have `entity_type`, a string, and `properties`, an object, and nothing else."
    )


def _origin(actor: Actor, entity_types: set[str], source_id: UUID | None, source_agent_id: str | None) -> Origin:
    """Takes the locks of the types."""
    agent = checked_agent(source_agent_id)
    if source_id is not None:
        get_source(actor=actor, source_id=source_id)
    return Origin(Priority.STRUCTURED, lock_types(actor, entity_types), source_id=source_id, source_agent_id=agent)
