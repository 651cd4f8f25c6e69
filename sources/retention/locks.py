"""Keeping a purge apart from whatever could forbid it.

A purge depends on packages that do not hold its source yet, so no row can carry this lock. Each tenant has one.
It comes after a source's lock, and before a package's and the entity types.
"""

from blake3 import blake3
from django.db import connection

from tenants.scope import Actor


def hold_off_purges(actor: Actor) -> None:
    """Until the commit, no source of the tenant becomes purged. Any number of transactions may ask this at once."""
    _take("pg_advisory_xact_lock_shared", actor)


def freeze_retention(actor: Actor) -> None:
    """Until the commit, nobody else changes a package, a hold, or whether a source is purged."""
    _take("pg_advisory_xact_lock", actor)


def _take(function: str, actor: Actor) -> None:
    key = int.from_bytes(blake3(f"retention of {actor.user_id}".encode()).digest(8), signed=True)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [key])
