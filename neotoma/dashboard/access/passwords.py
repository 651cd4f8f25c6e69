"""Signing in by password, and choosing one. Hashing is slow on purpose, so it is never done inside a transaction."""

from contextlib import suppress
from uuid import UUID

from django.contrib.auth.hashers import check_password, make_password
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError

from ledger.events import EventType, append
from neotoma.dashboard.access import throttle
from neotoma.dashboard.access.links import holder_of, using_link
from neotoma.dashboard.access.sessions import Visitor, end_sessions, in_person, lock_account, open_session
from neotoma.dashboard.models import Link, Purpose
from tenants.errors import Code, NeotomaError
from tenants.models import User
from tenants.scope import Actor, release_connection, tenant_transaction


def account_named(email: str) -> User | None:
    with suppress(User.DoesNotExist):
        return User.objects.get_by_natural_key(email)
    return None


def sign_in(*, email: str, password: str, client: str) -> str:
    """Returns the session's cookie. An unknown address gets the answer of a wrong password, after the same work."""
    throttle.admit("password", email, client)
    wrong = NeotomaError(Code.INVALID_REQUEST, "The email address or the password is wrong.")
    user = account_named(email)
    release_connection()
    if user is None or not user.has_usable_password():
        make_password(password)
        raise wrong
    stronger: list[str] = []
    if not check_password(password, user.password, lambda raw: stronger.append(make_password(raw))):
        raise wrong
    throttle.forgive("password", email, client)
    actor = in_person(user.id)
    with tenant_transaction(actor):
        if lock_account(actor).password != user.password:
            raise wrong
        if stronger:
            User.objects.filter(id=user.id).update(password=stronger[0])
        return open_session(actor=actor, method="password")


def change_password(*, visitor: Visitor, current: str, password: str, client: str) -> None:
    """An account without a password needs no `current`. Every other session ends."""
    user = visitor.user
    wrong = NeotomaError(Code.INVALID_REQUEST, "This is not your current password.", field="current")
    release_connection()
    if user.has_usable_password():
        throttle.admit("password", user.email, client)
        if not check_password(current, user.password):
            raise wrong
        throttle.forgive("password", user.email, client)
    hashed = make_password(acceptable(password, user))
    with tenant_transaction(visitor.actor):
        if lock_account(visitor.actor).password != user.password:
            raise wrong
        _replace(visitor.actor, hashed, keep=visitor.session_id)


def choose_password(*, secret: str, purpose: Purpose, password: str) -> str:
    """With the link of a reset or an invitation. Returns the cookie of what is then the tenant's only session."""
    holder = holder_of(secret, purpose)
    release_connection()
    hashed = make_password(acceptable(password, holder))
    with using_link(holder, secret, purpose) as actor:
        _replace(actor, hashed)
        return open_session(actor=actor, method=purpose)


def note_new_password(*, actor: Actor, keep: UUID | None = None) -> None:
    """Call it in the transaction that sets one. Whoever got in before, or holds a link, is shut out."""
    append(actor, EventType.TENANT_PASSWORD_SET, actor.user_id)
    end_sessions(actor=actor, keep=keep)
    Link.objects.all().delete()


def acceptable(password: str, user: User) -> str:
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise NeotomaError(Code.INVALID_REQUEST, " ".join(error.messages), field="password") from None
    return password


def _replace(actor: Actor, hashed: str, keep: UUID | None = None) -> None:
    User.objects.filter(id=actor.user_id).update(password=hashed)
    note_new_password(actor=actor, keep=keep)
