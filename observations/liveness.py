"""Which observations count, as SQL conditions on `observations o`."""

from django.db.models import BooleanField
from django.db.models.expressions import RawSQL

_NOT_WITHDRAWN = "NOT EXISTS (SELECT FROM withdrawals w WHERE w.user_id = o.user_id AND w.observation_id = o.id)"
_SOURCE = "FROM sources s WHERE s.user_id = o.user_id AND s.id = o.source_id"

# In the snapshot: of the current run of an unarchived source, a structured write, or a correction still in force.
LIVE = f"""CASE WHEN o.run_id IS NULL THEN {_NOT_WITHDRAWN}
                ELSE (SELECT s.current_run_id = o.run_id AND s.archived_at IS NULL {_SOURCE}) IS TRUE END"""

# The same, but archiving does not matter: an archived source keeps its entities' identities for when it returns.
STANDING = f"""CASE WHEN o.run_id IS NULL THEN {_NOT_WITHDRAWN}
                    ELSE (SELECT s.current_run_id = o.run_id {_SOURCE}) IS TRUE END"""


def condition(sql: str) -> RawSQL:
    """One of these, for a query set of observations."""
    return RawSQL(sql.replace(" o.", " observations."), (), BooleanField())
