"""One writer at a time for each of a tenant's entity types.

Identity and snapshots are read, computed and written back, so two writers of one type would lose each other's work.
A lock on the type rather than on each entity stays one lock for a million rows, and covers entities yet to be made.

The order of locks everywhere is: source, types, run, usage, head of the ledger.
"""

from collections.abc import Iterable
from datetime import datetime

from blake3 import blake3

from tenants.scope import Actor
from tenants.statements import execute

_LOCK = """SELECT clock_timestamp()
           FROM (SELECT count(pg_advisory_xact_lock(key)) FROM unnest(%(keys)s::bigint[]) key) taken"""


def lock_types(actor: Actor, entity_types: Iterable[str]) -> datetime:
    """Take all the types that a transaction will write, at once.

    Returns the database's time once they are held, so that later writes get later times whichever host sends them.
    """
    keys = {int.from_bytes(blake3(f"{actor.user_id}:{name}".encode()).digest(8), signed=True) for name in entity_types}
    now: datetime = execute(_LOCK, {"keys": sorted(keys)}, prepare=True)[0][0]
    return now
