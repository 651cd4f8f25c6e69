"""Turning a bearer token into an actor."""

import hashlib
import secrets
import time
from dataclasses import dataclass
from uuid import UUID

from django.conf import settings
from django.db import transaction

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


# SQL because it runs so often, and building the query costs the ORM more than running it.
_FIND_TOKEN = """SELECT t.id, t.user_id, t.scope, u.is_active, u.is_staff
                 FROM tokens t JOIN users u ON u.id = t.user_id WHERE t.digest = %s AND t.revoked_at IS NULL"""


# What this process looked up lately, by digest, with the time until which it may rely on that.
_leases: dict[bytes, tuple[float, Bearer]] = {}
_MOST_LEASES = 1000


def authenticate(secret: str) -> Bearer:
    """A busy token is looked up once in `TOKEN_LEASE` seconds. Whatever takes rights away calls `outlast_leases`."""
    digest, now = digest_of(secret), time.monotonic()
    lease = _leases.get(digest)
    if lease is None or lease[0] <= now:
        if len(_leases) >= _MOST_LEASES:
            _leases.clear()
        lease = _leases[digest] = (now + settings.TOKEN_LEASE, _look_up(digest))
    return lease[1]


def outlast_leases() -> None:
    """After the commit, wait until no process relies on what it knew before. The next request then meets the change."""
    transaction.on_commit(lambda: time.sleep(settings.TOKEN_LEASE))


def _look_up(digest: bytes) -> Bearer:
    rows = operator_lookup(_FIND_TOKEN, [digest])
    if not rows:
        raise NeotomaError(
            Code.UNAUTHENTICATED, "The token is unknown or was revoked. Make one with `neotoma token create`."
        )
    token_id, user_id, scope, is_active, is_staff = rows[0]
    if not is_active:
        raise NeotomaError(Code.FORBIDDEN, "This account is suspended. Contact the operator.")
    return Bearer(Actor(user_id, f"token:{token_id}", read_only=scope == Scope.READ), token_id, is_staff)
