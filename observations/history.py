"""Reading observations: an entity's history, and why a field has its value."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal
from uuid import UUID

from django.db.models import BooleanField, QuerySet
from django.db.models.expressions import RawSQL

from observations.entities import find_family, get_entity
from observations.liveness import LIVE, condition
from observations.models import Entity, Observation
from observations.reducer import Priority
from observations.schemas.schema import Policy
from observations.tenant_schemas import schema_of
from sources import overflow
from tenants.errors import Code, NeotomaError
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction

MAX_ALTERNATIVES = 100

Standing = Literal["merged", "lower_priority", "less_specific", "older", "not_current", "withdrawn"]


@dataclass(frozen=True)
class Alternative:
    """Another observation's value for the field, and why it is not the value. `merged` ones are part of a union."""

    observation: Observation
    reason: Standing


@dataclass(frozen=True)
class FieldHistory:
    """`more_alternatives` says that older ones were left out."""

    value: Any
    winner: Observation
    alternatives: list[Alternative]
    more_alternatives: bool


def observations() -> QuerySet[Observation]:
    """Each with `live` set."""
    return Observation.objects.annotate(live=condition(LIVE))


def is_live(observation: Observation) -> bool:
    return bool(vars(observation)["live"])


def list_entity_observations(
    *, actor: Actor, entity_id: UUID, newest_first: bool = False, page: PageRequest = FIRST_PAGE
) -> Page[Observation]:
    """Oldest first, including those that no longer count, and those of entities that are merged with it."""
    with tenant_transaction(actor):
        members = find_family(actor.user_id, entity_id).members
        found = paginate(observations().filter(entity_id__in=members), page, "-id" if newest_first else "id")
    overflow.restore(*found.rows)
    return found


def deciding_observations(*, actor: Actor, entities: Iterable[Entity]) -> dict[str, Observation]:
    """By id, the foremost one behind each field of these entities, in one query."""
    wanted = {ids[0] for entity in entities for ids in entity.provenance.values()}
    with tenant_transaction(actor):
        found = list(Observation.objects.filter(id__among=wanted))
    overflow.restore(*found)
    return {str(each.id): each for each in found}


def field_history(*, actor: Actor, entity_id: UUID, field: str) -> FieldHistory:
    """The alternatives are the most recent ones, newest first."""
    with tenant_transaction(actor):
        entity = get_entity(actor=actor, entity_id=entity_id)
        if field not in entity.provenance:
            raise NeotomaError(
                Code.NOT_FOUND, f"This entity has no such field. It has {', '.join(entity.fields) or 'none'}."
            )
        deciding = [UUID(observation_id) for observation_id in entity.provenance[field]]
        winner = observations().get(id=deciding[0])
        mentions_it = RawSQL("fields -> %s IS NOT NULL OR overflow IS NOT NULL", (field,), BooleanField())
        candidates = observations().filter(mentions_it, entity_id__in=[entity.id, *entity.merged_from])
        others = list(candidates.exclude(id=winner.id).order_by("-id")[: MAX_ALTERNATIVES + 1])
        policy = schema_of(actor.user_id, entity.entity_type).policy(field)
    overflow.restore(winner, *others)
    shown = [each for each in others[:MAX_ALTERNATIVES] if field in each.fields]
    alternatives = [Alternative(each, _standing(each, winner, deciding, policy)) for each in shown]
    return FieldHistory(entity.fields.get(field), winner, alternatives, len(others) > MAX_ALTERNATIVES)


def _standing(other: Observation, winner: Observation, deciding: list[UUID], policy: Policy) -> Standing:
    if other.id in deciding:
        return "merged"
    if not is_live(other):
        return "withdrawn" if other.source_priority == Priority.CORRECTION else "not_current"
    if other.source_priority < winner.source_priority:
        return "lower_priority"
    return "less_specific" if policy == "most_specific" and len(other.fields) < len(winner.fields) else "older"
