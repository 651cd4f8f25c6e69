"""Deciding which entity a fact is about. The caller holds the locks of the types."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from uuid import UUID

from django.db.models import QuerySet

from observations import bulk
from observations.keys import KeyMaker, NaturalKey
from observations.liveness import STANDING, condition
from observations.models import Observation
from observations.reducer import Priority
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema
from observations.tenant_schemas import schemas_of
from sources import overflow
from tenants import statements
from tenants.ids import new_id_text


@dataclass(frozen=True, slots=True)
class Claim:
    """The keys of one fact. An `entity_id` settles the matter, and the keys are only registered."""

    natural: list[NaturalKey]
    place: str | None = None
    entity_id: str | None = None

    @property
    def rules(self) -> int:
        return sum({1 << key.rule for key in self.natural})


# LATERAL with a LIMIT makes each key one probe of the index, whatever the planner believes about the table.
_FIND = """
    SELECT wanted.key, found.entity_id::text, found.rules
    FROM unnest(%(keys)b::text[]) wanted (key),
         LATERAL (SELECT entity_id, rules FROM identity_keys
                  WHERE user_id = %(user_id)s AND key = (SELECT wanted.key::uuid) LIMIT 1) found"""

_INSERT = """
    INSERT INTO identity_keys (user_id, key, entity_id, rules)
    SELECT %(user_id)s, key::uuid, entity_id::uuid, rules
    FROM unnest(%(keys)b::text[], %(entity_ids)b::text[], %(rules)b::int[]) AS new (key, entity_id, rules)"""
_UPDATE = f"{_INSERT} ON CONFLICT (user_id, key) DO UPDATE SET rules = excluded.rules"


class Resolver:
    """Resolves one batch of claims, in order, so that a later one can find the entity that an earlier one made.

    It asks for the stored keys when it is made, and needs the answer only at `start`. `tentative` claims may never
    count, so they give no natural key to an entity that was there before.
    """

    def __init__(self, user_id: UUID, claims: Sequence[Claim], *, tentative: bool = False) -> None:
        self._user_id = user_id
        self._tentative = tentative
        self._keys = {key.key for claim in claims for key in claim.natural}
        self._keys.update(claim.place for claim in claims if claim.place)
        self._found = statements.ask(_FIND, {"user_id": user_id, "keys": list(self._keys)}) if self._keys else list
        self._known: dict[str, tuple[str, int]] = {}
        self._stored: set[str] = set()
        self._changed: dict[str, tuple[str, int]] = {}
        self.created: set[str] = set()

    def start(self, saved_since: "Resolver | None" = None) -> None:
        """`saved_since` is the one resolver, if any, that has saved since this one was made."""
        self._known = {key: (entity_id, rules) for key, entity_id, rules in self._found()}
        if saved_since:
            self._known |= {key: saved_since._changed[key] for key in self._keys & saved_since._changed.keys()}
        self._stored = set(self._known)

    def resolve(self, claim: Claim) -> str:
        rules = claim.rules
        entity_id = claim.entity_id or self._match(claim, rules)
        if entity_id is None:
            entity_id = new_id_text()
            self.created.add(entity_id)
        if claim.place:
            self._register(claim.place, entity_id, 0)
        if not self._tentative or entity_id in self.created:
            for key in claim.natural:
                self._register(key.key, entity_id, rules)
        return entity_id

    def save(self) -> None:
        """Call after the new entities are inserted."""
        # A plain insert costs half of an upsert, and keys in order touch each page of the index once.
        for statement, keys in (
            (_INSERT, self._changed.keys() - self._stored),
            (_UPDATE, self._changed.keys() & self._stored),
        ):
            if ordered := sorted(keys):
                entity_ids, rules = map(list, zip(*map(self._changed.__getitem__, ordered), strict=True))
                statements.write(
                    statement, {"user_id": self._user_id, "keys": ordered, "entity_ids": entity_ids, "rules": rules}
                )

    def _match(self, claim: Claim, rules: int) -> str | None:
        # The place comes first: however differently a later run reads it, it is the same thing.
        if claim.place in self._known:
            return self._known[claim.place][0]
        for key, rule in claim.natural:
            if key in self._known:
                entity_id, its_rules = self._known[key]
                # If both sides have a key of a stronger rule, those keys differ, or they would have matched first.
                # Two people with one name and phone but different email addresses stay two.
                if not rules & its_rules & ((1 << rule) - 1):
                    return entity_id
        return None

    def _register(self, key: str, entity_id: str, rules: int) -> None:
        """A key that another entity holds stays with it. Nothing here ever joins two entities."""
        holder, known_rules = self._known.get(key, (entity_id, 0))
        entry = (entity_id, known_rules | rules)
        if holder == entity_id and self._known.get(key) != entry:
            self._known[key] = self._changed[key] = entry


_RETIRE = f"""
    WITH retired AS (
        DELETE FROM identity_keys k
        USING (SELECT DISTINCT entity_id, run_id, unnest(identity_keys) AS key FROM observations
               WHERE user_id = %(user_id)s AND batch_id = %(batch_id)s) old
        WHERE k.user_id = %(user_id)s AND k.key = old.key AND k.entity_id = old.entity_id
          AND NOT EXISTS (SELECT FROM observations o
                          WHERE o.user_id = k.user_id AND o.entity_id = k.entity_id AND k.key = ANY (o.identity_keys)
                            AND {STANDING} OFFSET 0)
          AND NOT EXISTS (SELECT FROM entities e
                          WHERE e.user_id = k.user_id AND e.id = k.entity_id AND old.run_id IS NOT NULL
                            AND (e.deleted_at IS NOT NULL OR e.merged_into IS NOT NULL) OFFSET 0)
        RETURNING 1)
    SELECT count(*) FROM retired"""

_RECLAIM = """
    INSERT INTO identity_keys (user_id, key, entity_id, rules)
    SELECT user_id, unnest(identity_keys), entity_id, identity_rules FROM observations
    WHERE user_id = %(user_id)s AND batch_id = %(batch_id)s ORDER BY position
    ON CONFLICT DO NOTHING"""


def retire_keys(user_id: UUID, batch_id: UUID, successor_id: UUID | None = None) -> None:
    """Drop the natural keys that only this batch vouched for, now that it no longer stands.

    Otherwise a value that was once misread would go on attracting other files' facts. The successor takes those
    of the freed keys that it had to do without. A deleted or merged entity keeps what runs gave it, so that a run
    that finds it again does not make it anew.
    """
    ((retired,),) = statements.execute(_RETIRE, {"user_id": user_id, "batch_id": batch_id})
    if not retired:
        return
    entity_ids = Observation.objects.filter(batch_id=batch_id).values("entity_id")
    for schema, older in _of_older_versions(user_id, Observation.objects.filter(entity_id__in=entity_ids)):
        # Repeats can be counted only in a whole batch.
        if not schema.count_repeats:
            register_claims(user_id, claims_of(schema, older))
    if successor_id is not None:
        reclaim_keys(user_id, successor_id)


def reclaim_keys(user_id: UUID, batch_id: UUID) -> None:
    """Give a batch that now stands those of its natural keys that no entity holds."""
    for schema, older in _of_older_versions(user_id, Observation.objects.filter(batch_id=batch_id)):
        register_claims(user_id, claims_of(schema, older))
    statements.execute(_RECLAIM, {"user_id": user_id, "batch_id": batch_id})


def _of_older_versions(user_id: UUID, among: QuerySet[Observation]) -> Iterator[tuple[Schema, QuerySet[Observation]]]:
    """The keys stored with these may be of earlier rules, and then do not show what they vouch for."""
    for name, schema in schemas_of(user_id).items():
        builtin = builtin_schemas().get(name)
        if schema.version > 1 and schema.identity and (builtin is None or builtin.identity != schema.identity):
            yield schema, among.filter(schema_version__lt=schema.version)


def claims_of(schema: Schema, among: QuerySet[Observation]) -> Iterator[Claim]:
    """What the standing ones of this type claim under its present rules. Corrections hold too little to say."""
    standing = among.filter(
        condition(STANDING), entity_type=schema.entity_type, source_priority__lt=Priority.CORRECTION
    )
    rows = standing.order_by("batch_id", "position").only("batch_id", "entity_id", "fields", "overflow")
    for _, batch in groupby(rows.iterator(bulk.BATCH_ROWS), lambda row: row.batch_id):
        maker = KeyMaker(schema)
        for row in batch:
            overflow.restore(row)
            yield Claim(maker.natural_keys(row.fields), entity_id=str(row.entity_id))


def register_claims(user_id: UUID, claims: Iterable[Claim]) -> None:
    """Give entities that exist those of these keys that are free."""
    for batch in bulk.batched(claims):
        resolver = Resolver(user_id, batch)
        resolver.start()
        for claim in batch:
            resolver.resolve(claim)
        resolver.save()
