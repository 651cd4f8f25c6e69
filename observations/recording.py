"""Writing observations, in bulk. Runs, structured writes and corrections all come through here."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from ledger.events import EventType, append
from observations import bulk, snapshots
from observations.digests import BatchDigest
from observations.families import Family, families_of
from observations.identity import Claim, Resolver
from observations.keys import KeyMaker, NaturalKey, place_key
from observations.reducer import Assertion, Priority
from observations.schemas.schema import Schema
from observations.tenant_schemas import schemas_of
from observations.tombstones import lift_tombstones
from sources import overflow
from tenants import statements
from tenants.ids import new_id, new_id_text
from tenants.scope import Actor

# With the row count, this bounds the memory of a batch when rows are wide.
BATCH_BYTES = 8 * 1024 * 1024
WORTH_A_THREAD = 200


@dataclass(frozen=True, slots=True)
class Draft:
    """An observation to be, already valid against `schema`.

    With `entity_id` it is about that entity, and it adds `keys` to those that the entity is recognised by.
    """

    schema: Schema
    fields: dict[str, Any]
    unknown_fields: dict[str, Any] = field(default_factory=dict)
    evidence: dict[str, Any] = field(default_factory=dict)
    warnings: list[dict[str, Any]] = field(default_factory=list)
    confidence: float = 1.0
    anchor: str | None = None
    entity_id: UUID | None = None
    keys: list[NaturalKey] = field(default_factory=list)


@dataclass(frozen=True)
class Origin:
    """What all observations of one batch share. `now` is what `lock_types` returned. A shadow run's is `tentative`."""

    priority: Priority
    now: datetime
    batch_id: UUID = field(default_factory=new_id)
    observed_at: datetime | None = None
    source_id: UUID | None = None
    run_id: UUID | None = None
    text_hash: str | None = None
    reason: str | None = None
    tentative: bool = False
    source_agent_id: str | None = None


@dataclass(frozen=True)
class Written:
    """`entity_id` is the survivor, if the observation is of an entity that was merged away."""

    entity_id: UUID
    observation_id: UUID
    entity_type: str


_INSERT = """
    INSERT INTO observations (
        user_id, batch_id, source_id, run_id, source_priority, observed_at, created_at, actor, reason, text_hash,
        source_agent_id, id, entity_id, entity_type, schema_version, position, specificity_score, confidence, anchor,
        identity_keys, identity_rules, fields, unknown_fields, evidence, warnings, overflow)
    SELECT %(user_id)s, %(batch_id)s, %(source_id)s, %(run_id)s, %(source_priority)s, %(observed_at)s, %(created_at)s,
           %(actor)s, %(reason)s, %(text_hash)s, %(source_agent_id)s,
           id::uuid, entity_id::uuid, entity_type, schema_version, position, specificity_score, confidence, anchor,
           keys::uuid[], rules, fields::json, unknown_fields::json, evidence::json, warnings::json, overflow::json
    FROM unnest(%(id)b::text[], %(entity_id)b::text[], %(entity_type)b::text[], %(schema_version)b::int[],
                %(position)b::int[], %(specificity_score)b::float8[], %(confidence)b::float8[], %(anchor)b::text[],
                %(identity_keys)b::text[], %(identity_rules)b::int[], %(fields)b::text[], %(unknown_fields)b::text[],
                %(evidence)b::text[], %(warnings)b::text[], %(overflow)b::text[])
         AS new (id, entity_id, entity_type, schema_version, position, specificity_score, confidence, anchor,
                 keys, rules, fields, unknown_fields, evidence, warnings, overflow)"""


def record(
    actor: Actor, origin: Origin, drafts: Iterable[Draft], *, into_snapshots: bool = True, report: int = 1
) -> list[Written]:
    """Write the drafts as one batch with one ledger event, and return the first `report` of them.

    The caller holds the locks of their types. Without `into_snapshots`, the caller recomputes those afterwards.
    """
    writer = _BatchWriter(actor, origin, into_snapshots)
    written: list[Written] = []
    with ExitStack() as stack:
        for chunk in _chunks(actor.user_id, drafts):
            if not writer.count and len(chunk) >= WORTH_A_THREAD:
                stack.enter_context(statements.writing_behind())
            written += writer.write(chunk, report - len(written))
    append(
        actor,
        EventType.BATCH_OBSERVED,
        origin.batch_id,
        count=writer.count,
        digest=f"blake3:{writer.digest.hexdigest()}",
        source_priority=int(origin.priority),
        source_id=origin.source_id,
        run_id=origin.run_id,
    )
    return written


_Encoded = tuple[Draft, dict[str, str | None]]


def _chunks(user_id: UUID, drafts: Iterable[Draft]) -> Iterator[list[_Encoded]]:
    chunk: list[_Encoded] = []
    size = 0
    for draft in drafts:
        documents = {name: getattr(draft, name) for name in ("fields", "unknown_fields", "evidence", "warnings")}
        texts = overflow.encode(user_id, documents)
        chunk.append((draft, texts))
        size += BATCH_BYTES // 8 if texts["overflow"] else sum(len(text) for text in texts.values() if text)
        if len(chunk) == bulk.BATCH_ROWS or size >= BATCH_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


class _BatchWriter:
    def __init__(self, actor: Actor, origin: Origin, into_snapshots: bool) -> None:
        self._actor = actor
        self._user_id = actor.user_id
        # A draft may be of a version that was replaced while its writer waited for the lock.
        self._schemas = schemas_of(actor.user_id)
        self._origin = origin
        self._observed_at = origin.observed_at or origin.now
        self._into_snapshots = into_snapshots
        self._key_makers: dict[str, KeyMaker] = {}
        self._shared = {
            "user_id": actor.user_id,
            "batch_id": origin.batch_id,
            "source_id": origin.source_id,
            "run_id": origin.run_id,
            "source_priority": int(origin.priority),
            "observed_at": self._observed_at,
            "created_at": origin.now,
            "actor": actor.name,
            "source_agent_id": origin.source_agent_id,
            "reason": origin.reason,
            "text_hash": origin.text_hash,
        }
        self.digest = BatchDigest(self._shared)
        self.count = 0

    def write(self, chunk: list[_Encoded], report: int) -> list[Written]:
        claims = [self._claim(draft) for draft, _ in chunk]
        resolver = Resolver(self._user_id, claims, tentative=self._origin.tentative)
        rows = []
        added: dict[str, list[Assertion]] = defaultdict(list)
        for (draft, texts), claim in zip(chunk, claims, strict=True):
            row: dict[str, Any] = {**self._row(draft, claim, resolver.resolve(claim)), **texts}
            rows.append(row)
            if self._into_snapshots:
                standing = (self._origin.priority, self._observed_at)
                added[row["entity_id"]].append(Assertion.of(row["id"], *standing, draft.fields, draft.warnings))

        new = {row["entity_id"]: row["entity_type"] for row in rows if row["entity_id"] in resolver.created}
        snapshots.create_entities(self._user_id, self._schemas, new, added, self._origin.now)
        resolver.save()
        statements.write(_INSERT, self._shared | bulk.columns_of(rows))
        self.digest.add(rows)

        affected = rows if self._into_snapshots else rows[:report]
        families = families_of(self._user_id, {row["entity_id"] for row in affected} - resolver.created)
        if families and self._into_snapshots:
            self._update(families, added)
        survivors = {key: family.id for key, family in families.items()}
        return [
            Written(UUID(survivors.get(row["entity_id"], row["entity_id"])), UUID(row["id"]), row["entity_type"])
            for row in rows[:report]
        ]

    def _update(self, families: dict[str, Family], added: snapshots.Assertions) -> None:
        snapshots.add_to_snapshots(self._user_id, self._schemas, families.values(), added, self._origin.now)
        # No file brings a deleted entity back, but a caller who states it anew does.
        deleted = sorted({family.id for family in families.values() if family.deleted})
        if deleted and self._origin.priority == Priority.STRUCTURED:
            lift_tombstones(self._actor, deleted, self._origin.now)

    def _claim(self, draft: Draft) -> Claim:
        if draft.entity_id is not None:
            return Claim(draft.keys, entity_id=str(draft.entity_id))
        entity_type, source_id = draft.schema.entity_type, self._origin.source_id
        if entity_type not in self._key_makers:
            self._key_makers[entity_type] = KeyMaker(self._schemas[entity_type])
        place = place_key(entity_type, source_id, draft.anchor) if source_id and draft.anchor else None
        return Claim(self._key_makers[entity_type].natural_keys(draft.fields), place)

    def _row(self, draft: Draft, claim: Claim, entity_id: str) -> dict[str, Any]:
        self.count += 1
        filled = len(draft.fields) / len(draft.schema.properties)
        return {
            "id": new_id_text(),
            "entity_id": entity_id,
            "entity_type": draft.schema.entity_type,
            "schema_version": draft.schema.version,
            "position": self.count - 1,
            "specificity_score": 1.0 if self._origin.priority == Priority.CORRECTION else round(filled, 3),
            "confidence": float(draft.confidence),
            "anchor": draft.anchor,
            "identity_keys": "{" + ",".join(key.key for key in claim.natural) + "}",
            "identity_rules": claim.rules,
        }
