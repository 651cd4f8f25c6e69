"""Keeping stored snapshots equal to what the reducer gives. The caller holds the locks of the types."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any
from uuid import UUID

from observations import bulk
from observations.finding.indexing import Indexed, index_entities
from observations.liveness import LIVE
from observations.models import Observation
from observations.reducer import Assertion, Snapshot, reduce
from observations.tenant_schemas import schemas_of
from sources import overflow

_SNAPSHOTS = """unnest(%(id)b::text[], %(entity_type)b::text[], %(live)b::bool[], %(needs_review)b::bool[],
                       %(last_observed_at)b::timestamptz[], %(fields)b::text[], %(provenance)b::text[],
                       %(warnings)b::text[], %(overflow)b::text[])
                AS new (id, entity_type, live, needs_review, last_observed_at, fields, provenance, warnings,
                        overflow)"""

_INSERT = f"""
    INSERT INTO entities (user_id, created_at, id, entity_type, live, needs_review, last_observed_at, fields,
                          provenance, warnings, overflow)
    SELECT %(user_id)s, %(now)s, id::uuid, entity_type, live, needs_review, last_observed_at, fields::json,
           provenance::json, warnings::json, overflow::json
    FROM {_SNAPSHOTS}"""

# Every row is there already. An upsert finds each by one probe of the key, where UPDATE FROM may choose a scan.
_UPDATE = f"""{_INSERT}
    ON CONFLICT (user_id, id) DO UPDATE
    SET (live, needs_review, last_observed_at, fields, provenance, warnings, overflow)
      = (excluded.live, excluded.needs_review, excluded.last_observed_at, excluded.fields, excluded.provenance,
         excluded.warnings, excluded.overflow)"""

_ASSERTION = """o.entity_id::text, o.id::text, o.source_priority, o.specificity_score, o.observed_at, o.fields,
                o.warnings, o.overflow"""

# OFFSET 0 keeps the planner from turning these probes of an index into a join that reads the tenant's whole table.
_LIVE_OF_ENTITIES = f"""
    SELECT found.* FROM unnest(%(ids)b::text[]) wanted (id),
    LATERAL (SELECT {_ASSERTION} FROM observations o
             WHERE o.user_id = %(user_id)s AND o.entity_id = wanted.id::uuid AND {LIVE} OFFSET 0) found"""

_BY_ID = f"""
    SELECT found.* FROM unnest(%(ids)b::text[]) wanted (id),
    LATERAL (SELECT {_ASSERTION} FROM observations o
             WHERE o.user_id = %(user_id)s AND o.id = wanted.id::uuid OFFSET 0) found"""

_PROVENANCE = """
    SELECT found.* FROM unnest(%(ids)b::text[]) wanted (id),
    LATERAL (SELECT id, provenance, overflow FROM entities
             WHERE user_id = %(user_id)s AND id = wanted.id::uuid OFFSET 0) found"""

# Entity ids with their types, and entity ids with some of their observations.
Types = Mapping[str, str]
Assertions = Mapping[str, Sequence[Assertion]]


def create_entities(user_id: UUID, types: Types, live: Assertions, now: datetime) -> None:
    _write(_INSERT, user_id, types, live, now)


def add_to_snapshots(user_id: UUID, types: Types, added: Assertions, now: datetime) -> None:
    """Weigh new observations against only those that decide the snapshot now, however long the history is."""
    deciding = set()
    for entity_id, provenance, pointer in bulk.execute(_PROVENANCE, {"user_id": user_id, "ids": list(types)}):
        for ids in overflow.load(pointer, entity_id).get("provenance", provenance).values():
            deciding.update(ids)
    assertions = _load(_BY_ID, user_id, deciding)
    _write(_UPDATE, user_id, types, {key: [*assertions[key], *added[key]] for key in types}, now)


def recompute(user_id: UUID, types: Types, now: datetime) -> None:
    """From all live observations. Needed when one stops being live."""
    _write(_UPDATE, user_id, types, _load(_LIVE_OF_ENTITIES, user_id, types), now)


def recompute_batches(user_id: UUID, batch_ids: Sequence[UUID], now: datetime) -> None:
    """Every entity that these batches speak of, in bounded memory."""
    entities = Observation.objects.filter(batch_id__in=batch_ids).values_list("entity_id", "entity_type").distinct()
    for batch in bulk.batched(entities.iterator(bulk.BATCH_ROWS)):
        recompute(user_id, {str(entity_id): entity_type for entity_id, entity_type in batch}, now)


def _load(statement: str, user_id: UUID, ids: Iterable[str]) -> dict[str, list[Assertion]]:
    found: dict[str, list[Assertion]] = defaultdict(list)
    rows = bulk.execute(statement, {"user_id": user_id, "ids": list(ids)})
    for entity_id, observation_id, priority, specificity, observed_at, fields, warnings, pointer in rows:
        whole = overflow.load(pointer, observation_id)
        fields, warnings = whole.get("fields", fields), whole.get("warnings", warnings)
        found[entity_id].append(Assertion(observation_id, priority, specificity, observed_at, fields, warnings))
    return found


def _write(statement: str, user_id: UUID, types: Types, live: Assertions, now: datetime) -> None:
    schemas = schemas_of(user_id)
    rows, indexed = [], []
    for entity_id, name in types.items():
        snapshot = reduce(schemas[name], live.get(entity_id, ()))
        rows.append(_row(user_id, entity_id, name, snapshot))
        indexed.append(Indexed(entity_id, schemas[name], snapshot.fields))
    if rows:
        bulk.execute(statement, {"user_id": user_id, "now": now, **bulk.columns_of(rows)})
        index_entities(user_id, indexed, new=statement is _INSERT)


def _row(user_id: UUID, entity_id: str, entity_type: str, snapshot: Snapshot) -> dict[str, Any]:
    documents = {"fields": snapshot.fields, "provenance": snapshot.provenance, "warnings": snapshot.warnings}
    return {
        "id": entity_id,
        "entity_type": entity_type,
        "live": bool(snapshot.provenance),
        "needs_review": bool(snapshot.warnings),
        "last_observed_at": snapshot.last_observed_at,
        **overflow.encode(user_id, documents),
    }
