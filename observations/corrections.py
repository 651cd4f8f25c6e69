"""Corrections: one field of one entity, above anything that a run or a structured write says."""

from typing import Any
from uuid import UUID

from ledger.events import EventType, append
from observations import snapshots
from observations.drafts import Draft, Origin, Written
from observations.entities import find_family, get_entity, lock_family
from observations.identity import retire_keys
from observations.keys import KeyMaker, NaturalKey
from observations.locks import lock_types
from observations.models import Observation, Withdrawal
from observations.recording import record
from observations.reducer import Priority
from observations.schemas.schema import Schema
from observations.tenant_schemas import schema_of
from observations.validation import checked_agent, checked_values
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import Actor, require_write, tenant_transaction
from tenants.storable import clean_text

MAX_REASON = 2000


def correct(
    *,
    actor: Actor,
    entity_id: UUID,
    field: str,
    value: Any,
    reason: str | None = None,
    source_agent_id: str | None = None,
) -> Written:
    """A list replaces the old one whole, and None clears the field. It outlasts every reinterpretation.

    A correction of an entity that was merged away lands on the survivor.
    """
    require_write(actor)
    if reason and len(reason) > MAX_REASON:
        raise NeotomaError(Code.INVALID_REQUEST, f"`reason` is longer than {MAX_REASON} characters.", field="reason")
    agent = checked_agent(source_agent_id)
    with tenant_transaction(actor):
        family, now = lock_family(actor, entity_id)
        schema = schema_of(actor.user_id, family.entity_type)
        fields, unknown = checked_values(schema, {field: value}, whole=False)
        if unknown:
            raise NeotomaError(
                Code.SCHEMA_VIOLATION,
                f"`{field:.80}` is not a field of {schema.entity_type}. Choose from {', '.join(schema.properties)}.",
                field=field,
            )
        before = get_entity(actor=actor, entity_id=entity_id).fields
        draft = Draft(schema, fields, entity_id=UUID(family.id), keys=_new_keys(schema, before, before | fields))
        origin = Origin(Priority.CORRECTION, now, reason=reason and clean_text(reason), source_agent_id=agent)
        (written,) = record(actor, origin, [draft])
    return written


def _new_keys(schema: Schema, before: dict[str, Any], after: dict[str, Any]) -> list[NaturalKey]:
    """A file that gives the corrected values should find this entity. A correction vouches for no other key."""
    if schema.count_repeats:
        # Such a key depends on a row's place in its file, which a correction does not have.
        return []
    old = KeyMaker(schema).natural_keys(before)
    return [key for key in KeyMaker(schema).natural_keys(after) if key not in old]


def withdraw_correction(*, actor: Actor, entity_id: UUID, observation_id: UUID) -> None:
    """The field returns to what the other observations say. Withdrawing twice changes nothing."""
    require_write(actor)
    with tenant_transaction(actor):
        members = find_family(actor.user_id, entity_id).members
        corrections = Observation.objects.filter(entity_id__in=members, source_priority=Priority.CORRECTION)
        correction = corrections.filter(id=observation_id).first()
        if correction is None:
            raise not_found("correction")
        now = lock_types(actor, [correction.entity_type])
        if Withdrawal.objects.filter(observation_id=observation_id).exists():
            return
        Withdrawal.objects.create(
            user_id=actor.user_id, observation_id=observation_id, actor=actor.name, created_at=now
        )
        retire_keys(actor.user_id, correction.batch_id)
        snapshots.recompute(actor.user_id, [str(correction.entity_id)], now)
        append(actor, EventType.OBSERVATION_WITHDRAWN, observation_id, entity_id=correction.entity_id, at=now)
