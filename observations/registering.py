"""Registering an entity type, a new version of one, or an extension of a built-in one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID, uuid5

import orjson
from django.conf import settings

from ledger.events import EventType, append, digest_of
from observations import bulk, snapshots
from observations.locks import lock_types
from observations.models import Entity, SchemaVersion
from observations.rekeying import rekey
from observations.schemas.guard import check_size
from observations.schemas.schema import Schema
from observations.schemas.versions import check_type_name, in_force, next_version
from observations.tenant_schemas import schemas_of
from tenants.errors import Code, NeotomaError, invalid
from tenants.scope import Actor, require_write, tenant_transaction
from tenants.storable import why_unstorable

MAX_TYPES = 200
MAX_VERSIONS = 1_000


@dataclass(frozen=True)
class Registered:
    """`created` is False when the newest version already said the same."""

    schema: Schema
    created: bool


def register_schema(
    *,
    actor: Actor,
    entity_type: str,
    json_schema: Mapping[str, Any],
    identity: Sequence[Sequence[str]] | Sequence[str] | None = None,
    merge_policies: Mapping[str, str] | None = None,
) -> Registered:
    """Fields that `json_schema` leaves out are carried over, as are `identity` and `merge_policies` when None.

    Older observations keep their values. Snapshots and identity keys follow the new version in the same commit.
    """
    require_write(actor)
    check_type_name(entity_type)
    given = {"json_schema": json_schema, "identity": identity, "merge_policies": merge_policies}
    for name, value in given.items():
        if reason := why_unstorable(value, settings.MAX_NESTING):
            raise invalid(name, reason)
        check_size(name, value)
    with tenant_transaction(actor):
        now = lock_types(actor, [entity_type])
        schemas = schemas_of(actor.user_id)
        before = schemas.get(entity_type)
        last = SchemaVersion.objects.filter(entity_type=entity_type).order_by("version").last()
        declared = next_version(entity_type, last.declared if last else None, json_schema, identity, merge_policies)
        schema = in_force(declared)
        if before is not None and _same(before, schema):
            return Registered(before, False)
        if schema.version > MAX_VERSIONS or (before is None and len(schemas) >= MAX_TYPES):
            detail = f"A tenant may have {MAX_TYPES} entity types, with {MAX_VERSIONS:,} versions each."
            raise NeotomaError(Code.LIMIT_EXCEEDED, detail)

        stale = before is not None and _changes_snapshots(before, schema)
        stored: dict[str, Any] = {name: getattr(declared, name) for name in given}
        named: dict[str, Any] = {"entity_type": entity_type, "version": schema.version}
        SchemaVersion.objects.create(user_id=actor.user_id, created_at=now, **named, **stored)
        if stale:
            _recompute_type(actor.user_id, entity_type, now)
        if before is not None and _changes_keys(before, schema):
            rekey(actor.user_id, schema)
        subject_id = uuid5(actor.user_id, entity_type)
        append(actor, EventType.SCHEMA_REGISTERED, subject_id, digest=digest_of(stored), at=now, **named)
    return Registered(schema, True)


def _same(before: Schema, after: Schema) -> bool:
    # Compared as text, since Python takes 1 for true.
    first, second = (
        orjson.dumps([each.json_schema, each.identity, each.merge_policies], option=orjson.OPT_SORT_KEYS)
        for each in (before, after)
    )
    return first == second and list(before.properties) == list(after.properties)


def _changes_snapshots(before: Schema, after: Schema) -> bool:
    """Adding a field that no version ever had, which is the usual change, leaves them as they are."""
    kept = list(after.properties.items())[: len(before.properties)]
    if kept != list(before.properties.items()):
        return True
    if any(before.policy(name) != after.policy(name) for name in before.properties):
        return True
    added = after.properties.keys() - before.properties.keys()
    earlier = SchemaVersion.objects.filter(entity_type=after.entity_type).values_list("json_schema", flat=True)
    return any(added & each["properties"].keys() for each in earlier.iterator(100))


def _changes_keys(before: Schema, after: Schema) -> bool:
    """A field's type decides how it is compared, where its rule does not say."""
    retyped = any(before.is_numeric(name) != after.is_numeric(name) for name in before.properties)
    return before.identity != after.identity or (retyped and bool(after.identity))


def _recompute_type(user_id: UUID, entity_type: str, now: datetime) -> None:
    shown = Entity.objects.filter(entity_type=entity_type, merged_into=None, deleted_at=None)
    for batch in bulk.batched(shown.values_list("id", flat=True).iterator(bulk.BATCH_ROWS)):
        snapshots.recompute(user_id, map(str, batch), now)
