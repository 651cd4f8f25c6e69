"""Entities: that each has a row, with the decisions of the ledger, and the snapshot and index that follow."""

from collections.abc import Iterator
from dataclasses import asdict
from uuid import UUID

from django.db.models import Min, TextField
from django.db.models.functions import Cast

from neotoma.auditing.checks import Check, Problem, differing, differs, ids_in
from observations import snapshots
from observations.decisions import replay_decisions
from observations.finding.comparing import misindexed_entities
from observations.finding.indexing import Indexed
from observations.locks import lock_types
from observations.models import Entity, Observation
from observations.reducer import EMPTY
from observations.tenant_schemas import schemas_of
from sources import overflow
from sources.artifacts import Pointer
from sources.integrity import fault_of
from tenants.scope import Actor, snapshot_transaction

SLICE = 500
_JSON_COLUMNS = (*EMPTY.documents, "overflow")


def _observed_types(keys: list[str]) -> dict[UUID, str]:
    observed = Observation.objects.filter(entity_id__among=keys).values_list("entity_id")
    return dict(observed.annotate(Min("entity_type")))


def _rows(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        stored = dict(Entity.objects.filter(id__among=keys).values_list("id", "entity_type"))
        observed = _observed_types(keys)
    for entity_id, entity_type in observed.items():
        if entity_id not in stored:
            yield Problem("entity", str(entity_id), "has observations, but its row is gone", True)
        elif stored[entity_id] != entity_type:
            yield Problem("entity", str(entity_id), differs(["entity_type"], "its observations"), True)


def _restore_rows(actor: Actor, keys: list[str]) -> None:
    """They come back empty, for the later checks to fill."""
    observed = Observation.objects.filter(entity_id__among=keys).values_list("entity_id")
    rows = [
        Entity(user_id=actor.user_id, id=key, entity_type=name, created_at=first, **EMPTY.summary, **EMPTY.documents)
        for key, name, first in observed.annotate(Min("entity_type"), Min("created_at"))
    ]
    lock_types(actor, {row.entity_type for row in rows})
    Entity.objects.bulk_create(rows, ignore_conflicts=True)
    for name in {row.entity_type for row in rows}:
        Entity.objects.filter(id__in=[row.id for row in rows if row.entity_type == name]).update(entity_type=name)


def _wrong_decisions(keys: list[str]) -> dict[UUID, dict[str, object]]:
    rows = list(Entity.objects.filter(id__among=keys).defer(*_JSON_COLUMNS))
    decided = replay_decisions([row.id for row in rows])
    return {row.id: wrong for row in rows if (wrong := differing(row, asdict(decided[row.id])))}


def _decisions(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        found = _wrong_decisions(keys)
    return (Problem("entity", str(entity_id), differs(wrong), True) for entity_id, wrong in found.items())


def _restore_decisions(actor: Actor, keys: list[str]) -> None:
    lock_types(actor, Entity.objects.filter(id__among=keys).values_list("entity_type", flat=True))
    for entity_id, wrong in _wrong_decisions(keys).items():
        Entity.objects.filter(id=entity_id).update(**wrong)


def _snapshots(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    """JSON is compared as text, since Python takes 1 for true and ignores the order of keys."""
    as_text = {f"{name}_text": Cast(name, TextField()) for name in _JSON_COLUMNS}
    with snapshot_transaction(actor):
        schemas, computed = schemas_of(actor.user_id), snapshots.compute_snapshots(actor.user_id, keys)
        indexed = []
        for row in Entity.objects.filter(id__among=keys).defer(*EMPTY.documents).annotate(**as_text).order_by("id"):
            key = str(row.id)
            snapshot = computed.get(key, EMPTY)
            texts = overflow.encode(actor.user_id, snapshot.documents, store=False)
            wrong = differing(row, snapshot.summary | {f"{name}_text": text for name, text in texts.items()})
            if wrong:
                names = (name.removesuffix("_text") for name in wrong)
                yield Problem("entity", key, differs(names, "its observations"), True)
            elif row.overflow and (fault := fault_of(Pointer(**row.overflow))):
                yield Problem("entity", key, f"has a large value that {fault}", True)
            else:
                indexed.append(Indexed(key, schemas[row.entity_type], snapshot.fields))
        for key in misindexed_entities(actor.user_id, indexed):
            yield Problem("entity", key, "is not indexed as its snapshot says", True)


def _recompute(actor: Actor, keys: list[str]) -> None:
    now = lock_types(actor, Entity.objects.filter(id__among=keys).values_list("entity_type", flat=True))
    snapshots.recompute(actor.user_id, keys, now)


_stored = ids_in(SLICE, (Entity.objects.all(), "id"))
ENTITIES = Check(
    "entities", "entity", ids_in(SLICE, (Observation.objects.all(), "entity_id")), _rows, _restore_rows, SLICE
)
DECISIONS = Check("decisions", "entity", _stored, _decisions, _restore_decisions, SLICE)
SNAPSHOTS = Check("snapshots", "entity", _stored, _snapshots, _recompute, SLICE)
