"""Giving a type's entities the keys of its new identity rules. The caller holds the lock of the type."""

from collections.abc import Iterator
from uuid import UUID

from observations import bulk
from observations.identity import Claim, claims_of, register_claims
from observations.keys import KeyMaker, place_key
from observations.models import Entity, Observation
from observations.schemas.schema import Schema
from sources import overflow
from tenants import statements

_FORGET = """
    DELETE FROM identity_keys k
    WHERE user_id = %(user_id)s AND rules <> 0
      AND (SELECT entity_type FROM entities e WHERE e.user_id = k.user_id AND e.id = k.entity_id) = %(entity_type)s"""


def rekey(user_id: UUID, schema: Schema) -> None:
    """Entities that now share a key are not joined. The one observed first gets it, and they show as duplicates."""
    statements.execute(_FORGET, {"user_id": user_id, "entity_type": schema.entity_type})
    if schema.identity:
        register_claims(user_id, claims_of(schema, Observation.objects.all()))
        register_claims(user_id, _of_snapshots(schema))


def restore_places(user_id: UUID, entity_type: str) -> None:
    """Give each place in a source that has no entity the one that was first observed there."""
    placed = Observation.objects.filter(entity_type=entity_type, source_id__isnull=False, anchor__gt="").order_by("id")
    rows = placed.values_list("source_id", "anchor", "entity_id").iterator(bulk.BATCH_ROWS)
    claims = (
        Claim([], place_key(entity_type, source_id, anchor), str(entity_id))
        for source_id, anchor, entity_id in rows
        if source_id and anchor
    )
    register_claims(user_id, claims)


def _of_snapshots(schema: Schema) -> Iterator[Claim]:
    """For the corrected values. A key that counts repeats needs a place in a file, which they do not have."""
    if schema.count_repeats:
        return
    maker = KeyMaker(schema)
    rows = Entity.objects.filter(entity_type=schema.entity_type, live=True).order_by("id").only("fields", "overflow")
    for row in rows.iterator(bulk.BATCH_ROWS):
        overflow.restore(row)
        yield Claim(maker.natural_keys(row.fields), entity_id=str(row.id))
