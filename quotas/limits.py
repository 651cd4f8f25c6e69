"""Setting a tenant's tier and overrides."""

from ledger.events import EventType, append
from quotas.models import Tier, Usage
from quotas.usage import current_month
from quotas.written import Limit
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, tenant_transaction

_CEILINGS = {"storage_limit": 2**63, "interpretation_limit": 2**31}


def open_account(actor: Actor, tier: str) -> None:
    """Start the counters of a new tenant."""
    Usage.objects.create(user_id=actor.user_id, tier=find_tier(tier), billing_month=current_month())
    set_limits(actor=actor)


def set_limits(
    *,
    actor: Actor,
    tier: str | None = None,
    storage_limit: Limit | None = None,
    interpretation_limit: Limit | None = None,
) -> Usage:
    """Change what is given and leave the rest. An override outlasts a change of tier.

    Lowering a limit below what is used removes nothing; it only refuses more.
    """
    with tenant_transaction(actor):
        usage = Usage.objects.select_for_update().get(user_id=actor.user_id)
        if tier is not None:
            usage.tier = find_tier(tier)
        if storage_limit is not None:
            usage.storage_limit_overridden = storage_limit != "tier"
            usage.storage_limit_bytes = checked_number(storage_limit, "storage_limit")
        if interpretation_limit is not None:
            usage.interpretation_limit_overridden = interpretation_limit != "tier"
            usage.interpretation_limit_month = checked_number(interpretation_limit, "interpretation_limit")
        if not usage.storage_limit_overridden:
            usage.storage_limit_bytes = usage.tier.storage_limit_bytes
        if not usage.interpretation_limit_overridden:
            usage.interpretation_limit_month = usage.tier.interpretation_limit_month
        usage.save()
        append(
            actor,
            EventType.TENANT_LIMITS_SET,
            actor.user_id,
            tier=usage.tier_id,
            storage_limit_bytes=usage.storage_limit_bytes,
            storage_limit_overridden=usage.storage_limit_overridden,
            interpretation_limit_month=usage.interpretation_limit_month,
            interpretation_limit_overridden=usage.interpretation_limit_overridden,
        )
    return usage


def find_tier(name: str) -> Tier:
    tiers = Tier.objects.in_bulk()
    if name not in tiers:
        raise NeotomaError(Code.INVALID_REQUEST, f"There is no tier {name!r}. Choose from {', '.join(sorted(tiers))}.")
    return tiers[name]


def checked_number(limit: Limit, field: str) -> int | None:
    if isinstance(limit, str):
        return None
    if not 0 <= limit < _CEILINGS[field]:
        detail = f"The {field.replace('_', ' ')} must be between 0 and {_CEILINGS[field] - 1}."
        raise NeotomaError(Code.INVALID_REQUEST, detail, field=field)
    return limit
