"""Turning a bearer token into an actor."""

import hashlib
import secrets
from dataclasses import dataclass
from uuid import UUID

from tenants.errors import Code, NeotomaError
from tenants.models import Scope
from tenants.scope import Actor, operator_lookup


@dataclass(frozen=True)
class Bearer:
    actor: Actor
    token_id: UUID
    is_staff: bool


def new_secret() -> str:
    return f"nt_{secrets.token_urlsafe(32)}"


def digest_of(secret: str) -> bytes:
    # A secret holds 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).digest()


# SQL because every request runs it, and building the query costs the ORM more than running it.
_FIND_TOKEN = """SELECT t.id, t.user_id, t.scope, u.is_active, u.is_staff
                 FROM tokens t JOIN users u ON u.id = t.user_id WHERE t.digest = %s AND t.revoked_at IS NULL"""


def authenticate(secret: str) -> Bearer:
    rows = operator_lookup(_FIND_TOKEN, [digest_of(secret)])
    if not rows:
        raise NeotomaError(
            Code.UNAUTHENTICATED, "The token is unknown or was revoked. Make one with `neotoma token create`."
        )
    token_id, user_id, scope, is_active, is_staff = rows[0]
    if not is_active:
        raise NeotomaError(Code.FORBIDDEN, "This account is suspended. Contact the operator.")
    return Bearer(Actor(user_id, f"token:{token_id}", read_only=scope == Scope.READ), token_id, is_staff)
