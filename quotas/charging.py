"""Charging against the limits. Each check is the WHERE clause of its charge, so concurrent callers cannot overshoot.

Call these inside the transaction that creates the thing charged for.
"""

from django.db.models import F

from quotas.models import Usage
from quotas.usage import current_month, get_usage
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor
from tenants.sizes import readable_size
from tenants.statements import execute

_TAKE_STORAGE = """
    UPDATE storage_usage
    SET total_bytes = total_bytes + %(stored)s, total_sources = total_sources + %(sources)s,
        reserved_bytes = reserved_bytes + %(reserved)s
    WHERE user_id = %(user_id)s
      AND (%(prepaid)s OR storage_limit_bytes IS NULL
           OR total_bytes + reserved_bytes + %(stored)s + %(reserved)s <= storage_limit_bytes)
    RETURNING total_bytes"""

_MONTHLY = ("interpretation_count_month", "input_tokens_month", "output_tokens_month")
_SO_FAR = {name: f"CASE WHEN billing_month < %(month)s THEN 0 ELSE {name} END" for name in _MONTHLY}

# A host whose clock is behind charges the newer month rather than turning the month back.
_TAKE_MONTHLY = f"""
    UPDATE storage_usage
    SET interpretation_count_month = {_SO_FAR["interpretation_count_month"]} + %(runs)s,
        input_tokens_month = {_SO_FAR["input_tokens_month"]} + %(input)s,
        output_tokens_month = {_SO_FAR["output_tokens_month"]} + %(output)s,
        input_tokens_total = input_tokens_total + %(input)s, output_tokens_total = output_tokens_total + %(output)s,
        billing_month = greatest(billing_month, %(month)s)
    WHERE user_id = %(user_id)s
      AND (%(runs)s = 0 OR interpretation_limit_month IS NULL
           OR {_SO_FAR["interpretation_count_month"]} < interpretation_limit_month)
    RETURNING billing_month"""


def charge_source(actor: Actor, byte_size: int, *, prepaid: bool = False, count: int = 1) -> None:
    """`prepaid` bytes were reserved earlier and are not checked again. The caller releases that reservation."""
    _take_storage(actor, stored=byte_size, sources=count, reserved=0, prepaid=prepaid)


def reserve_storage(actor: Actor, byte_size: int) -> None:
    _take_storage(actor, stored=0, sources=0, reserved=byte_size, prepaid=False)


def release_storage(actor: Actor, byte_size: int) -> None:
    Usage.objects.filter(user_id=actor.user_id).update(reserved_bytes=F("reserved_bytes") - byte_size)


def charge_run(actor: Actor) -> str:
    """Returns the month that was charged, which a refund needs."""
    if month := _take_monthly(actor, runs=1, input=0, output=0):
        return month
    usage = get_usage(actor=actor)
    raise NeotomaError(
        Code.INTERPRETATION_QUOTA_EXCEEDED,
        f"All {usage.interpretation_limit_month} interpretations for {usage.billing_month} are used. "
        "The count starts again next month (UTC), or the operator can raise the limit.",
    )


def count_tokens(actor: Actor, input_tokens: int, output_tokens: int) -> str | None:
    """Returns the month that they count in. They have no limit here, and are not refunded: the endpoint was paid."""
    return _take_monthly(actor, runs=0, input=input_tokens, output=output_tokens)


def refund_run(actor: Actor, month: str) -> None:
    """A refund for a month that has ended changes nothing."""
    Usage.objects.filter(user_id=actor.user_id, billing_month=month, interpretation_count_month__gt=0).update(
        interpretation_count_month=F("interpretation_count_month") - 1
    )


def storage_quota_error(usage: Usage) -> NeotomaError:
    return NeotomaError(
        Code.STORAGE_QUOTA_EXCEEDED,
        f"The file does not fit: {readable_size(usage.free_bytes or 0)} of the storage quota of "
        f"{readable_size(usage.storage_limit_bytes or 0)} are free. Ask the operator to raise the limit.",
    )


def _take_storage(actor: Actor, **amounts: int) -> None:
    if not execute(_TAKE_STORAGE, {"user_id": actor.user_id, **amounts}, prepare=True):
        raise storage_quota_error(get_usage(actor=actor))


def _take_monthly(actor: Actor, **amounts: int) -> str | None:
    rows = execute(_TAKE_MONTHLY, {"user_id": actor.user_id, "month": current_month(), **amounts}, prepare=True)
    return str(rows[0][0]) if rows else None
