"""Corrections: one field of one entity, above anything that a run or a structured write says."""

from typing import Any
from uuid import UUID

from ledger.events import EventType, append
from observations import snapshots
from observations.entities import find_entity, get_entity
from observations.identity import retire_keys
from observations.keys import KeyMaker, NaturalKey
from observations.locks import lock_types
from observations.models import Observation, Withdrawal
from observations.recording import Draft, Origin, Written, record
from observations.reducer import Priority
from observations.schemas.registry import get_schema
from observations.schemas.schema import Schema
from observations.validation import checked_values
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import Actor, require_write, tenant_transaction
from tenants.storable import clean_text

MAX_REASON = 2000


def correct(*, actor: Actor, entity_id: UUID, field: str, value: Any, reason: str | None = None) -> Written:
    """A list replaces the old one whole, and None clears the field. It outlasts every reinterpretation."""
    require_write(actor)
    if reason and len(reason) > MAX_REASON:
        raise NeotomaError(Code.INVALID_REQUEST, f"`reason` is longer than {MAX_REASON} characters.", field="reason")
    with tenant_transaction(actor):
        schema = get_schema(find_entity(entity_id).entity_type)
        fields, unknown = checked_values(schema, {field: value}, whole=False)
        if unknown:
            raise NeotomaError(
                Code.SCHEMA_VIOLATION,
                f"`{field:.80}` is not a field of {schema.entity_type}. Choose from {', '.join(schema.properties)}.",
                field=field,
            )
        now = lock_types(actor, [schema.entity_type])
        before = get_entity(actor=actor, entity_id=entity_id).fields
        draft = Draft(schema, fields, entity_id=entity_id, keys=_new_keys(schema, before, before | fields))
        (written,) = record(actor, Origin(Priority.CORRECTION, now, reason=reason and clean_text(reason)), [draft])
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
        corrections = Observation.objects.filter(entity_id=entity_id, source_priority=Priority.CORRECTION)
        correction = corrections.filter(id=observation_id).first()
        if correction is None:
            raise not_found("correction")
        now = lock_types(actor, [correction.entity_type])
        if Withdrawal.objects.filter(observation_id=observation_id).exists():
            return
        Withdrawal.objects.create(user_id=actor.user_id, observation_id=observation_id, actor=actor.name)
        retire_keys(actor.user_id, correction.batch_id)
        snapshots.recompute(actor.user_id, {str(entity_id): correction.entity_type}, now)
        append(actor, EventType.OBSERVATION_WITHDRAWN, observation_id, entity_id=entity_id)
