"""Keeping stored snapshots equal to what the reducer gives. The caller holds the locks of the types."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from uuid import UUID

from observations import bulk
from observations.families import Family, families_of
from observations.finding.indexing import Indexed, index_entities
from observations.liveness import LIVE
from observations.models import Observation
from observations.reducer import EMPTY, Assertion, Snapshot, reduce
from observations.schemas.schema import Schema
from observations.tenant_schemas import schemas_of
from sources import overflow
from tenants import statements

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

_ASSERTION = "o.entity_id::text, o.id::text, o.source_priority, o.observed_at, o.fields, o.warnings, o.overflow"

# OFFSET 0 keeps the planner from turning these probes of an index into a join that reads the tenant's whole table.
# The id is cast in a subquery because, under row-level security, PostgreSQL 15 uses no index for a bare cast.
_LIVE_OF_ENTITIES = f"""
    SELECT found.* FROM unnest(%(ids)b::text[]) wanted (id),
    LATERAL (SELECT {_ASSERTION} FROM observations o
             WHERE o.user_id = %(user_id)s AND o.entity_id = (SELECT wanted.id::uuid) AND {LIVE} OFFSET 0) found"""

_BY_ID = f"""
    SELECT found.* FROM unnest(%(ids)b::text[]) wanted (id),
    LATERAL (SELECT {_ASSERTION} FROM observations o
             WHERE o.user_id = %(user_id)s AND o.id = (SELECT wanted.id::uuid) OFFSET 0) found"""

Schemas = Mapping[str, Schema]
# Entity ids with some of their observations, and with their types and snapshots.
Assertions = Mapping[str, Sequence[Assertion]]
_Computed = dict[str, tuple[Schema, Snapshot]]


def create_entities(user_id: UUID, schemas: Schemas, types: Mapping[str, str], live: Assertions, now: datetime) -> None:
    """`types` has the new entities' ids, with their types."""
    computed = {key: (schemas[name], reduce(schemas[name], live.get(key, ()))) for key, name in types.items()}
    _write(_INSERT, user_id, computed, now)


def add_to_snapshots(
    user_id: UUID, schemas: Schemas, families: Iterable[Family], added: Assertions, now: datetime
) -> None:
    """Weigh new observations against only those that decide the snapshot now, however long the history is."""
    shown = {family.id: family for family in families if not family.deleted}
    deciding = set()
    for family in shown.values():
        for ids in overflow.load(family.overflow, family.id).get("provenance", family.provenance).values():
            deciding.update(ids)
    _write(_UPDATE, user_id, _reduce(schemas, shown.values(), _load(_BY_ID, user_id, deciding), added), now)


def recompute(user_id: UUID, entity_ids: Iterable[str], now: datetime) -> None:
    """From all live observations. Needed when one stops being live. It includes the survivors of these entities."""
    _write(_UPDATE, user_id, _compute(user_id, entity_ids, hide_deleted=True), now)


def recompute_batches(user_id: UUID, batch_ids: Sequence[UUID], now: datetime) -> None:
    """Every entity that these batches speak of, in bounded memory."""
    entity_ids = Observation.objects.filter(batch_id__in=batch_ids).values_list("entity_id", flat=True).distinct()
    for batch in bulk.batched(entity_ids.iterator(bulk.BATCH_ROWS)):
        recompute(user_id, map(str, batch), now)


def compute_snapshots(user_id: UUID, entity_ids: Iterable[str], *, hide_deleted: bool = True) -> dict[str, Snapshot]:
    """What `recompute` would write, by entity id. It writes nothing, and needs no lock.

    Merges, deletions and confirmations are taken from the rows; `decisions.replay_decisions` gives the ledger's.
    """
    return {key: snapshot for key, (_, snapshot) in _compute(user_id, entity_ids, hide_deleted=hide_deleted).items()}


def _compute(user_id: UUID, entity_ids: Iterable[str], *, hide_deleted: bool) -> _Computed:
    wanted = list(entity_ids)
    schemas, families = schemas_of(user_id), families_of(user_id, wanted)
    shown = {family.id: family for family in families.values() if not (family.deleted and hide_deleted)}
    live = _load(_LIVE_OF_ENTITIES, user_id, (member for family in shown.values() for member in family.members))
    hidden = {key: (schemas[families[key].entity_type], EMPTY) for key in wanted if key in families}
    return hidden | _reduce(schemas, shown.values(), live)


def _reduce(schemas: Schemas, families: Iterable[Family], *parts: Assertions) -> _Computed:
    computed = {}
    for family in families:
        schema = schemas[family.entity_type]
        assertions = [each for part in parts for member in family.members for each in part.get(member, ())]
        computed[family.id] = schema, reduce(schema, assertions, family.confirmed)
    return computed


def _load(statement: str, user_id: UUID, ids: Iterable[str]) -> dict[str, list[Assertion]]:
    found: dict[str, list[Assertion]] = defaultdict(list)
    rows = statements.execute(statement, {"user_id": user_id, "ids": list(ids)}, prepare=True)
    for entity_id, observation_id, priority, observed_at, fields, warnings, pointer in rows:
        whole = overflow.load(pointer, observation_id)
        fields, warnings = whole.get("fields", fields), whole.get("warnings", warnings)
        found[entity_id].append(Assertion.of(observation_id, priority, observed_at, fields, warnings))
    return found


def _write(statement: str, user_id: UUID, computed: _Computed, now: datetime) -> None:
    rows, indexed = [], []
    for entity_id, (schema, snapshot) in computed.items():
        texts = overflow.encode(user_id, snapshot.documents)
        rows.append({"id": entity_id, "entity_type": schema.entity_type, **snapshot.summary, **texts})
        indexed.append(Indexed(entity_id, schema, snapshot.fields))
    if rows:
        statements.write(statement, {"user_id": user_id, "now": now, **bulk.columns_of(rows)})
        index_entities(user_id, indexed, new=statement is _INSERT)
