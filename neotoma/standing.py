"""Suspending and reinstating a tenant, and making one an operator. Each returns whether it changed anything."""

from ledger.events import EventType, append
from neotoma.dashboard.access.sessions import end_sessions, lock_account
from neotoma.dashboard.models import Link
from tenants.models import User
from tenants.scope import Actor, tenant_transaction
from tenants.tokens import outlast_leases


def suspend_tenant(*, actor: Actor) -> bool:
    """Its sessions and links end. Its tokens and webhooks rest until it is reinstated, and nothing is removed."""
    with tenant_transaction(actor):
        changed = _set(actor, EventType.TENANT_SUSPENDED, "is_active", False)
        end_sessions(actor=actor)
        Link.objects.all().delete()
    return changed


def reinstate_tenant(*, actor: Actor) -> bool:
    return _set(actor, EventType.TENANT_REINSTATED, "is_active", True)


def set_staff(*, actor: Actor, staff: bool) -> bool:
    return _set(actor, EventType.TENANT_STAFF_SET, "is_staff", staff)


def _set(actor: Actor, event_type: EventType, column: str, value: bool) -> bool:
    with tenant_transaction(actor):
        if getattr(lock_account(actor), column) == value:
            return False
        User.objects.filter(id=actor.user_id).update(**{column: value})
        append(actor, event_type, actor.user_id, **{column: value})
        if column == "is_staff" or not value:
            outlast_leases()
    return True
