"""How many entities there are, at a cost that does not grow with the tenant."""

from typing import NamedTuple

from observations.tenant_schemas import schemas_of
from tenants import statements
from tenants.scope import Actor, tenant_transaction

MAX_COUNTED = 10_000

_BY_TYPE = """
    SELECT name, (SELECT count(*) FROM (SELECT FROM entities WHERE user_id = %(user_id)s AND entity_type = name AND live
                                        LIMIT %(limit)s) some_of_them)
    FROM unnest(%(types)s::text[]) name"""
_TO_REVIEW = """
    SELECT count(*) FROM (SELECT FROM entities WHERE user_id = %(user_id)s AND needs_review LIMIT %(limit)s) flagged"""


class Count(NamedTuple):
    """Past `MAX_COUNTED` it says only that there are more."""

    found: int

    def __bool__(self) -> bool:
        return self.found > 0

    def __str__(self) -> str:
        return f"{MAX_COUNTED:,}+" if self.found > MAX_COUNTED else f"{self.found:,}"


def count_by_type(*, actor: Actor) -> dict[str, Count]:
    """Every type, in the order of `list_schemas`."""
    with tenant_transaction(actor):
        types = list(schemas_of(actor.user_id))
        rows = statements.execute(_BY_TYPE, {"user_id": actor.user_id, "types": types, "limit": MAX_COUNTED + 1})
    return {name: Count(found) for name, found in rows}


def count_to_review(*, actor: Actor) -> Count:
    with tenant_transaction(actor):
        ((found,),) = statements.execute(_TO_REVIEW, {"user_id": actor.user_id, "limit": MAX_COUNTED + 1})
    return Count(found)
