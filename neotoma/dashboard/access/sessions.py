"""Sessions. Each request looks its session up, so ending one, or suspending its tenant, takes effect at once."""

from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.utils import timezone

from ledger.events import EventType, append
from neotoma.dashboard.access.secrets import new_secret, stored_form, tenant_named_by
from neotoma.dashboard.models import Session
from tenants.errors import Code, NeotomaError
from tenants.models import User
from tenants.scope import Actor, require_write, tenant_transaction


@dataclass(frozen=True)
class Visitor:
    """Someone who is signed in."""

    user: User
    session_id: UUID

    @property
    def actor(self) -> Actor:
        return Actor(self.user.id, f"session:{self.session_id}")


def in_person(user_id: UUID) -> Actor:
    """A tenant that has shown its password or a link, and has no session yet."""
    return Actor(user_id, f"user:{user_id}")


def lock_account(actor: Actor) -> User:
    """Every change to a tenant's credentials takes this lock first, so none can slip past another."""
    return User.objects.select_for_update(no_key=True).get(id=actor.user_id)


def open_session(*, actor: Actor, method: str) -> str:
    """Returns the cookie's value. `method` tells the ledger how the tenant proved who it is."""
    secret, now = new_secret(actor.user_id), timezone.now()
    with tenant_transaction(actor):
        if not lock_account(actor).is_active:
            raise NeotomaError(Code.FORBIDDEN, "This account is suspended. Contact the operator.")
        User.objects.filter(id=actor.user_id).update(last_login=now)
        Session.objects.filter(expires_at__lte=now).delete()
        expiry = now + timedelta(seconds=settings.SESSION_COOKIE_AGE)
        session = Session.objects.create(user_id=actor.user_id, digest=stored_form(secret), expires_at=expiry)
        append(actor, EventType.SESSION_OPENED, session.id, method=method)
    return secret


def find_visitor(secret: str) -> Visitor | None:
    if (user_id := tenant_named_by(secret)) is None:
        return None
    with tenant_transaction(in_person(user_id).reading()):
        live = Session.objects.filter(digest=stored_form(secret), expires_at__gt=timezone.now(), user__is_active=True)
        session = live.select_related("user").first()
    return Visitor(session.user, session.id) if session else None


def count_sessions(*, actor: Actor) -> int:
    with tenant_transaction(actor):
        return Session.objects.filter(expires_at__gt=timezone.now()).count()


def end_sessions(*, actor: Actor, only: UUID | None = None, keep: UUID | None = None) -> None:
    """All of the tenant's, unless `only` or `keep` narrows them."""
    require_write(actor)
    with tenant_transaction(actor):
        lock_account(actor)
        sessions = Session.objects.filter(id=only) if only else Session.objects.all()
        if keep:
            sessions = sessions.exclude(id=keep)
        for session_id in sessions.values_list("id", flat=True):
            append(actor, EventType.SESSION_ENDED, session_id)
        sessions.delete()
