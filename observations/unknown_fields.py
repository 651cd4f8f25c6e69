"""The fields that sources and callers bring and a type lacks, so that a user can add them and reinterpret."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from observations.schemas.schema import Schema
from tenants import statements
from tenants.scope import Actor, tenant_transaction

SHOWN = 20
COUNTED = 20_000

# The condition on `unknown_fields` is that of a partial index.
_TALLY = """
    SELECT wanted.key, found.* FROM jsonb_each(%(known)s::jsonb) wanted, LATERAL (
        SELECT name, sum(seen)::int AS total
        FROM (SELECT name, source_id, run_id, count(*) AS seen
              FROM (SELECT source_id, run_id, unknown_fields FROM observations
                    WHERE user_id = %(user_id)s AND entity_type = wanted.key AND unknown_fields::text <> '{}'
                    ORDER BY id DESC LIMIT %(counted)s) newest,
                   json_object_keys(unknown_fields) name
              WHERE NOT wanted.value ? name
              GROUP BY 1, 2, 3) tally
        WHERE run_id IS NULL
           OR run_id = (SELECT current_run_id FROM sources s
                        WHERE s.user_id = %(user_id)s AND s.id = tally.source_id AND archived_at IS NULL)
        GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT %(shown)s) found
    ORDER BY total DESC, name"""


class UnknownField(NamedTuple):
    name: str
    observations: int


def frequent_unknown_fields(*, actor: Actor, schemas: Iterable[Schema]) -> dict[str, list[UnknownField]]:
    """By type, the most frequent first: in the live ones of its newest `COUNTED` observations that have any."""
    known = {schema.entity_type: list(schema.properties) for schema in schemas}
    limits = {"user_id": actor.user_id, "counted": COUNTED, "shown": SHOWN}
    with tenant_transaction(actor):
        rows = statements.execute(_TALLY, limits | {"known": json.dumps(known)})
    found: dict[str, list[UnknownField]] = {entity_type: [] for entity_type in known}
    for entity_type, name, count in rows:
        found[entity_type].append(UnknownField(name, count))
    return found
