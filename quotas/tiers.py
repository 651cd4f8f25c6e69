"""Adding tiers and changing their limits.

Each tenant has a copy of its tier's limits, and a ledger that must say when they changed. So a change reaches the
tenants one by one: the caller does as many as it has time for, and the sweep does the rest.
"""

import re
import time
from collections.abc import Iterator
from uuid import UUID

from django.db import IntegrityError
from django.db.models import Q, QuerySet

from ledger.installation import Change, last_change, record
from ledger.tracing import traced
from quotas.limits import checked_number, find_tier, set_limits
from quotas.models import Tier, Usage
from quotas.written import Limit
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, operator_transaction, tenant_transaction

SECONDS_PER_TURN = 3.0
_BATCH = 1_000
# Each limit's column, and the one that marks a tenant's as its own.
_LIMITS = {
    "storage_limit_bytes": "storage_limit_overridden",
    "interpretation_limit_month": "interpretation_limit_overridden",
}


def list_tiers() -> list[Tier]:
    """Smallest first."""
    with operator_transaction():
        return list(Tier.objects.order_by(*_LIMITS, "name"))


def create_tier(*, by: str, name: str, storage_limit: Limit, interpretation_limit: Limit) -> Tier:
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,49}", name):
        detail = "A tier's name has up to 50 small letters, digits and hyphens, such as `team-eu`."
        raise NeotomaError(Code.INVALID_REQUEST, detail, field="name")
    tier = Tier(name=name)
    _assign(tier, storage_limit, interpretation_limit)
    try:
        with operator_transaction():
            tier.save(force_insert=True)
            record(by, Change.TIER_CREATED, name, before={}, after=_limits_of(tier))
    except IntegrityError:
        raise NeotomaError(Code.INVALID_REQUEST, f"There is a tier {name} already.", field="name") from None
    return tier


def set_tier_limits(
    *, by: str, name: str, storage_limit: Limit | None = None, interpretation_limit: Limit | None = None
) -> int:
    """Change what is given, for every tenant without an override. Returns how many are left to the sweep."""
    with operator_transaction():
        tier = Tier.objects.select_for_update(no_key=True).get(name=find_tier(name).name)
        before = _limits_of(tier)
        _assign(tier, storage_limit, interpretation_limit)
        if _limits_of(tier) != before:
            tier.save(update_fields=list(_LIMITS))
            record(by, Change.TIER_LIMITS_SET, name, before=before, after=_limits_of(tier))
    _spread(name, time.monotonic() + SECONDS_PER_TURN)
    with operator_transaction():
        return behind(tier).count()


def spread_tier_limits() -> None:
    """It looks at the tenants themselves, so it also finds one that joined a tier just as the tier changed."""
    deadline = time.monotonic() + SECONDS_PER_TURN
    for tier in list_tiers():
        _spread(tier.name, deadline)


def behind(tier: Tier) -> QuerySet[Usage]:
    """The tenants that should have the tier's limits, and do not yet."""
    differing = Q()
    for column, overridden in _LIMITS.items():
        differing |= Q(**{overridden: False}) & ~Q(**{column: getattr(tier, column)})
    return Usage.objects.filter(differing, tier=tier)


def _spread(name: str, deadline: float) -> None:
    for user_id, by, trace_id in _due(name):
        if time.monotonic() >= deadline:
            return
        actor = Actor(user_id, by)
        with traced(trace_id), tenant_transaction(actor):
            # Another process may be doing the same. Only one of them may write the tenant's event.
            if behind(find_tier(name)).select_for_update(skip_locked=True).first():
                set_limits(actor=actor)


def _due(name: str) -> Iterator[tuple[UUID, str, str]]:
    """Tenants that are behind, each with the actor and the trace of the tier's latest change."""
    after = UUID(int=0)
    while True:
        with operator_transaction():
            if (change := last_change(Change.TIER_LIMITS_SET, name)) is None:
                return
            batch = list(
                behind(find_tier(name)).filter(pk__gt=after).order_by("pk").values_list("pk", flat=True)[:_BATCH]
            )
        yield from ((user_id, change.actor, change.trace_id) for user_id in batch)
        if len(batch) < _BATCH:
            return
        after = batch[-1]


def _assign(tier: Tier, storage_limit: Limit | None, interpretation_limit: Limit | None) -> None:
    for field, limit in (("storage_limit", storage_limit), ("interpretation_limit", interpretation_limit)):
        if limit == "tier":
            raise NeotomaError(Code.INVALID_REQUEST, "A tier's limit is a number or `unlimited`.", field=field)
    if storage_limit is not None:
        tier.storage_limit_bytes = checked_number(storage_limit, "storage_limit")
    if interpretation_limit is not None:
        tier.interpretation_limit_month = checked_number(interpretation_limit, "interpretation_limit")


def _limits_of(tier: Tier) -> dict[str, int | None]:
    return {column: getattr(tier, column) for column in _LIMITS}
