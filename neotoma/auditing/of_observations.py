"""Observations against the digests of their batches, and what else the reducer reads against the ledger."""

from collections.abc import Generator, Iterator
from contextlib import closing
from datetime import datetime
from itertools import groupby
from typing import Any
from uuid import UUID

import orjson
from django.db import connection

from ledger.events import EventType, digest_of
from ledger.models import Event
from neotoma.auditing.checks import (
    MISSING,
    UNRECORDED,
    WHOLE,
    Check,
    Problem,
    events_about,
    ids_in,
    subjects_of,
    whole,
)
from observations.digests import OWN_COLUMNS, SHARED_COLUMNS, BatchDigest
from observations.locks import lock_types
from observations.models import Observation, SchemaVersion, Withdrawal
from sources.artifacts import Pointer
from sources.integrity import fault_of
from sources.retention.history import payload_of
from tenants.scope import Actor, snapshot_transaction

_AS_HASHED = {
    name: f"{name}::text"
    for name in ("id", "entity_id", "fields", "unknown_fields", "evidence", "warnings", "overflow")
} | {"identity_keys": "replace(identity_keys::text, '-', '')"}
_COLUMNS = (*SHARED_COLUMNS, *OWN_COLUMNS)
_OF_BATCHES = f"""SELECT {", ".join(_AS_HASHED.get(name, name) for name in _COLUMNS)} FROM observations
                  WHERE user_id = %s AND batch_id = ANY (%s::uuid[]) ORDER BY batch_id, position"""


def _rows(user_id: UUID, batch_ids: list[str]) -> Generator[dict[str, Any]]:
    with connection.chunked_cursor() as cursor:
        cursor.execute(_OF_BATCHES, [user_id, batch_ids])
        while rows := cursor.fetchmany(250):
            yield from (dict(zip(_COLUMNS, row, strict=True)) for row in rows)


def _batches(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    """The digest covers a batch as a whole, so it is the batch that is named. A run's has the id of the run."""
    with snapshot_transaction(actor), closing(_rows(actor.user_id, keys)) as stored:
        said = {key: payload_of(events[0]) for key, events in events_about(keys, EventType.BATCH_OBSERVED).items()}
        for key, rows in groupby(stored, lambda row: str(row["batch_id"])):
            for count, row in enumerate(rows, start=1):
                if count == 1:
                    first, digest, alike = row, BatchDigest(row), True
                digest.add([row])
                alike &= all(row[name] == first[name] for name in SHARED_COLUMNS)
                if row["overflow"] and (fault := fault_of(Pointer(**orjson.loads(row["overflow"])))):
                    yield Problem("observation", row["id"], f"has a large value that {fault}", part_of=key)
            recorded = said.pop(key, None)
            if recorded is None:
                yield Problem("batch", key, f"has observations, such as {first['id']}, but no event in the ledger")
            elif count != recorded["count"]:
                yield _miscounted(key, count, recorded)
            elif not alike or f"blake3:{digest.hexdigest()}" != recorded["digest"]:
                which = f"observation {first['id']}" if count == 1 else f"at least one of its {count:,} observations"
                yield Problem("batch", key, f"does not have the digest in the ledger: {which} was altered")
    yield from (_miscounted(key, 0, recorded) for key, recorded in said.items() if recorded["count"])


def _miscounted(key: str, count: int, recorded: dict[str, Any]) -> Problem:
    return Problem("batch", key, f"has {count:,} observations, and the ledger says {recorded['count']:,}")


def _withdrawals(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        recorded = events_about(keys, EventType.OBSERVATION_WITHDRAWN)
        present = {str(row.observation_id) for row in Withdrawal.objects.filter(observation_id__in=keys)}
    yield from (Problem("withdrawal", key, MISSING, True) for key in sorted(recorded.keys() - present))
    yield from (Problem("withdrawal", key, UNRECORDED) for key in sorted(present - recorded.keys()))


def _restore_withdrawals(actor: Actor, keys: list[str]) -> None:
    lock_types(actor, Observation.objects.filter(id__in=keys).values_list("entity_type", flat=True))
    for key, (event, *_) in events_about(keys, EventType.OBSERVATION_WITHDRAWN).items():
        at = datetime.fromisoformat(payload_of(event)["at"])
        row = Withdrawal(user_id=actor.user_id, observation_id=key, actor=event.actor, created_at=at)
        Withdrawal.objects.bulk_create([row], ignore_conflicts=True)


def _schemas(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        events = Event.objects.filter(event_type=EventType.SCHEMA_REGISTERED).iterator(250)
        recorded = {f"{said['entity_type']}/{said['version']}": said["digest"] for said in map(payload_of, events)}
        for row in SchemaVersion.objects.iterator(100):
            name = f"{row.entity_type}/{row.version}"
            stored = {column: getattr(row, column) for column in ("json_schema", "identity", "merge_policies")}
            digest = recorded.pop(name, None)
            if digest != digest_of(stored):
                yield Problem("schema", name, "was altered" if digest else UNRECORDED, part_of=WHOLE)
    yield from (Problem("schema", name, MISSING, part_of=WHOLE) for name in recorded)


OBSERVATIONS = Check(
    "observations",
    "batch",
    ids_in(500, (Observation.objects.all(), "batch_id"), subjects_of(EventType.BATCH_OBSERVED)),
    _batches,
)
WITHDRAWALS = Check(
    "withdrawals",
    "withdrawal",
    ids_in(500, (Withdrawal.objects.all(), "observation_id"), subjects_of(EventType.OBSERVATION_WITHDRAWN)),
    _withdrawals,
    _restore_withdrawals,
)
SCHEMAS = Check("schemas", "schema", whole, _schemas)
