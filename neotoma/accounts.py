"""Creating tenants, and issuing and revoking their tokens."""

from dataclasses import dataclass
from uuid import UUID

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import IntegrityError
from django.utils import timezone

from ledger.events import EventType, append
from quotas.limits import open_account
from quotas.models import DEFAULT_TIER, UNLIMITED_TIER
from tenants.errors import Code, NeotomaError, not_found
from tenants.ids import new_id
from tenants.models import Scope, Token, User
from tenants.scope import Actor, require_write, tenant_transaction
from tenants.storable import clean_text
from tenants.tokens import digest_of, new_secret, outlast_leases

LOCAL_OWNER = "owner@localhost"
OPERATOR = "operator"


@dataclass(frozen=True)
class IssuedToken:
    """The only time that the secret can be seen."""

    token_id: UUID
    secret: str


def create_tenant(
    *, email: str, tier: str = DEFAULT_TIER, staff: bool = False, password: str | None = None, by: str = OPERATOR
) -> Actor:
    """Returns the actor with which `by` goes on working for the new tenant."""
    actor = Actor(new_id(), by)
    user = User(id=actor.user_id, email=checked_email(email), is_staff=staff)
    user.set_password(password)
    try:
        with tenant_transaction(actor):
            user.save(force_insert=True)
            append(actor, EventType.TENANT_CREATED, user.id, is_staff=staff)
            open_account(actor, tier)
    except IntegrityError:
        raise NeotomaError(
            Code.INVALID_REQUEST, f"{email} is a tenant already. For another token, use `neotoma token create`."
        ) from None
    return actor


def checked_email(email: str) -> str:
    """The address as it is stored."""
    try:
        validate_email(email)
        if len(email) > 254:
            raise ValidationError("too long")
    except ValidationError:
        raise NeotomaError(Code.INVALID_REQUEST, f"{email!r:.80} is not an email address.") from None
    return User.objects.normalize_email(email)


def actor_for(email: str, *, by: str = OPERATOR) -> Actor:
    try:
        return Actor(User.objects.get_by_natural_key(clean_text(email)).id, by)
    except User.DoesNotExist:
        raise NeotomaError(
            Code.NOT_FOUND, f"There is no tenant {email!r:.80}. Make one with `neotoma tenant create`."
        ) from None


def standing_tenant(email: str = LOCAL_OWNER) -> Actor:
    """A tenant without quotas that is made on first use, such as the one that local commands act as."""
    try:
        return actor_for(email, by="local")
    except NeotomaError:
        try:
            return create_tenant(email=email, tier=UNLIMITED_TIER, by="local")
        except NeotomaError:
            # Another command made it in the same moment.
            return actor_for(email, by="local")


def create_token(*, actor: Actor, scope: Scope = Scope.WRITE, name: str = "") -> IssuedToken:
    require_write(actor)
    if len(name) > 100:
        raise NeotomaError(Code.INVALID_REQUEST, "A token's name may have at most 100 characters.")
    secret = new_secret()
    with tenant_transaction(actor):
        token = Token.objects.create(
            user_id=actor.user_id, digest=digest_of(secret), prefix=secret[:9], name=clean_text(name), scope=scope
        )
        append(actor, EventType.TOKEN_CREATED, token.id, scope=scope)
    return IssuedToken(token.id, secret)


def list_tokens(*, actor: Actor) -> list[Token]:
    with tenant_transaction(actor):
        return list(Token.objects.order_by("id"))


def revoke_token(*, actor: Actor, token_id: UUID) -> None:
    """Takes effect with the next request. Revoking twice changes nothing."""
    require_write(actor)
    with tenant_transaction(actor):
        token = Token.objects.filter(id=token_id)
        if token.filter(revoked_at=None).update(revoked_at=timezone.now()):
            append(actor, EventType.TOKEN_REVOKED, token_id)
        elif not token.exists():
            raise not_found("token")
        outlast_leases()
