"""Writing observations, in bulk. Runs, structured writes and corrections all come through here."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple
from uuid import UUID

from ledger.tracing import Span, resumed, working_span
from observations import bulk, snapshots
from observations.batches import Batch, shared_columns
from observations.drafts import Draft, Origin, Written
from observations.families import Family, families_of
from observations.identity import Claim, Resolver
from observations.reducer import Assertion, Priority
from observations.tenant_schemas import schemas_of
from observations.tombstones import lift_tombstones
from sources import overflow
from tenants import statements
from tenants.ids import new_id
from tenants.scope import Actor

# With the row count, this bounds the memory of a batch when rows are wide.
BATCH_BYTES = 8 * 1024 * 1024
WORTH_A_THREAD = 200


_INSERT = """
    INSERT INTO observations (
        user_id, source_id, run_id, source_priority, observed_at, created_at, actor, reason, text_hash, source_agent_id,
        batch_id, id, entity_id, entity_type, schema_version, position, specificity_score, confidence, anchor,
        identity_keys, identity_rules, fields, unknown_fields, evidence, warnings, overflow)
    SELECT %(user_id)s, %(source_id)s, %(run_id)s, %(source_priority)s, %(observed_at)s, %(created_at)s,
           %(actor)s, %(reason)s, %(text_hash)s, %(source_agent_id)s, batch_id::uuid,
           id::uuid, entity_id::uuid, entity_type, schema_version, position, specificity_score, confidence, anchor,
           keys::uuid[], rules, fields::json, unknown_fields::json, evidence::json, warnings::json, overflow::json
    FROM unnest(%(id)b::text[], %(entity_id)b::text[], %(entity_type)b::text[], %(schema_version)b::int[],
                %(position)b::int[], %(specificity_score)b::float8[], %(confidence)b::float8[], %(anchor)b::text[],
                %(identity_keys)b::text[], %(identity_rules)b::int[], %(fields)b::text[], %(unknown_fields)b::text[],
                %(evidence)b::text[], %(warnings)b::text[], %(overflow)b::text[], %(batch_id)b::text[])
         AS new (id, entity_id, entity_type, schema_version, position, specificity_score, confidence, anchor,
                 keys, rules, fields, unknown_fields, evidence, warnings, overflow, batch_id)"""


def record(
    actor: Actor, origin: Origin, drafts: Iterable[Draft], *, into_snapshots: bool = True, report: int = 1
) -> list[Written]:
    """Write the drafts as one batch with one ledger event, and return the first `report` of them.

    The caller holds the locks of their types. Without `into_snapshots`, the caller recomputes those afterwards.
    """
    batch = Batch(actor, origin, working_span())
    written = _Writer(actor, origin, into_snapshots).write(((batch, draft) for draft in drafts), report)
    batch.close()
    return written


def record_each(actor: Actor, origin: Origin, drafts: Sequence[tuple[Draft, Span]]) -> list[Written]:
    """As if `record` were called for each draft in turn, within its span, but with the statements of one call."""
    each = [(Batch(actor, replace(origin, batch_id=new_id()), span), draft) for draft, span in drafts]
    written = _Writer(actor, origin, into_snapshots=True).write(each, len(each))
    for batch, _ in each:
        batch.close()
    return written


_Encoded = tuple[Batch, Draft, dict[str, str | None]]


class _Claimed(NamedTuple):
    chunk: list[_Encoded]
    claims: list[Claim]
    resolver: Resolver


def _chunks(user_id: UUID, drafts: Iterable[tuple[Batch, Draft]]) -> Iterator[list[_Encoded]]:
    chunk: list[_Encoded] = []
    size = 0
    for batch, draft in drafts:
        documents = {name: getattr(draft, name) for name in ("fields", "unknown_fields", "evidence", "warnings")}
        texts = overflow.encode(user_id, documents)
        chunk.append((batch, draft, texts))
        size += BATCH_BYTES // 8 if texts["overflow"] else sum(len(text) for text in texts.values() if text)
        if len(chunk) == bulk.BATCH_ROWS or size >= BATCH_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


class _Writer:
    """Writes chunks of batches whose origins differ in nothing but their ids."""

    def __init__(self, actor: Actor, origin: Origin, into_snapshots: bool) -> None:
        self._actor = actor
        self._user_id = actor.user_id
        # A draft may be of a version that was replaced while its writer waited for the lock.
        self._schemas = schemas_of(actor.user_id)
        self._origin = origin
        self._into_snapshots = into_snapshots
        self._shared = shared_columns(actor, origin)

    def write(self, drafts: Iterable[tuple[Batch, Draft]], report: int) -> list[Written]:
        """The next chunk's keys are asked for before this one is written, so the database always has work in hand."""
        chunks = _chunks(self._user_id, drafts)
        if (first := next(chunks, None)) is None:
            return []
        written: list[Written] = []
        with statements.writing_behind(large=len(first) >= WORTH_A_THREAD):
            claimed = map(self._claim, chain([first], chunks))
            earlier, current = None, next(claimed, None)
            while current:
                following = next(claimed, None)
                current.resolver.start(earlier)
                written += self._write(*current, report - len(written))
                earlier, current = current.resolver, following
        return written

    def _claim(self, chunk: list[_Encoded]) -> _Claimed:
        claims = [batch.claim(self._schemas, draft) for batch, draft, _ in chunk]
        return _Claimed(chunk, claims, Resolver(self._user_id, claims, tentative=self._origin.tentative))

    def _write(self, chunk: list[_Encoded], claims: list[Claim], resolver: Resolver, report: int) -> list[Written]:
        standing = (self._origin.priority, self._shared["observed_at"])
        rows = []
        added: dict[str, list[Assertion]] = defaultdict(list)
        for (batch, draft, texts), claim in zip(chunk, claims, strict=True):
            rows.append(row := batch.add(draft, texts, claim, resolver.resolve(claim)))
            if self._into_snapshots:
                added[row["entity_id"]].append(Assertion.of(row["id"], *standing, draft.fields, draft.warnings))

        new = {row["entity_id"]: row["entity_type"] for row in rows if row["entity_id"] in resolver.created}
        snapshots.create_entities(self._user_id, self._schemas, new, added, self._origin.now)
        resolver.save()
        statements.write(_INSERT, self._shared | bulk.columns_of(rows))

        affected = rows if self._into_snapshots else rows[:report]
        families = families_of(self._user_id, {row["entity_id"] for row in affected} - resolver.created)
        if families and self._into_snapshots:
            snapshots.add_to_snapshots(self._user_id, self._schemas, families.values(), added, self._origin.now)
            # No file brings a deleted entity back, but a caller who states it anew does.
            if self._origin.priority == Priority.STRUCTURED:
                self._restore(
                    (batch, families.get(row["entity_id"])) for (batch, *_), row in zip(chunk, rows, strict=True)
                )
        survivors = {key: family.id for key, family in families.items()}
        return [
            Written(UUID(survivors.get(row["entity_id"], row["entity_id"])), UUID(row["id"]), row["entity_type"])
            for row in rows[:report]
        ]

    def _restore(self, stated: Iterable[tuple[Batch, Family | None]]) -> None:
        first_stated_by: dict[str, Batch] = {}
        for batch, family in stated:
            if family and family.deleted:
                first_stated_by.setdefault(family.id, batch)
        for batch, pairs in groupby(first_stated_by.items(), itemgetter(1)):
            with resumed(batch.span):
                lift_tombstones(self._actor, sorted(entity_id for entity_id, _ in pairs), self._origin.now)
