"""From an entity's live observations to its snapshot. Pure: the order of the observations does not matter."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any

import orjson
from blake3 import blake3

from observations.schemas.schema import Policy, Schema


class Priority(IntEnum):
    INTERPRETATION = 0
    STRUCTURED = 100
    CORRECTION = 1000


@dataclass(frozen=True, slots=True)
class Assertion:
    """What the reducer needs of an observation. A warning is `{code, message, field, review}`."""

    id: str
    priority: int
    specificity: float
    observed_at: datetime
    fields: dict[str, Any]
    warnings: list[dict[str, Any]]

    @classmethod
    def of(
        cls, id: str, priority: int, observed_at: datetime, fields: dict[str, Any], warnings: list[dict[str, Any]]
    ) -> "Assertion":
        """Ranked by its number of fields, since the share of them depends on the version of the schema."""
        return cls(id, priority, len(fields), observed_at, fields, warnings)


@dataclass(frozen=True, slots=True)
class Snapshot:
    """`provenance` names, for each field, the observations that decided it, the foremost first.

    It also names those that cleared a field. Together they are all that a later observation has to be weighed
    against: reducing only them and the newcomer gives the same snapshot as reducing everything.
    `doubts` are the digests by which its warnings can be confirmed.
    """

    fields: dict[str, Any]
    provenance: dict[str, list[str]]
    warnings: list[dict[str, Any]]
    last_observed_at: datetime | None
    doubts: list[str]

    @property
    def documents(self) -> dict[str, Any]:
        """The JSON columns of the entity's row."""
        return {"fields": self.fields, "provenance": self.provenance, "warnings": self.warnings}

    @property
    def summary(self) -> dict[str, Any]:
        """The other columns."""
        return {
            "live": bool(self.provenance),
            "needs_review": bool(self.warnings),
            "last_observed_at": self.last_observed_at,
        }


EMPTY = Snapshot({}, {}, [], None, [])


def reduce(schema: Schema, observations: Iterable[Assertion], confirmed: Container[str] = ()) -> Snapshot:
    ranked = sorted(observations, key=lambda each: (each.priority, each.observed_at, each.id), reverse=True)
    fields: dict[str, Any] = {}
    provenance: dict[str, list[str]] = {}
    for name in schema.properties:
        if speakers := [each for each in ranked if name in each.fields]:
            value, provenance[name] = _decide(name, schema.policy(name), speakers)
            if value is not None:
                fields[name] = value

    deciding = {observation_id for ids in provenance.values() for observation_id in ids}
    contributors = [each for each in ranked if each.id in deciding]
    doubts = {
        digest: warnings
        for each in contributors
        if each.warnings
        for digest, warnings in _doubts(each, provenance)
        if digest not in confirmed
    }
    last_observed_at = max((each.observed_at for each in contributors), default=None)
    shown = [warning for warnings in doubts.values() for warning in warnings]
    return Snapshot(fields, provenance, shown, last_observed_at, list(doubts))


def _doubts(assertion: Assertion, provenance: dict[str, list[str]]) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Its warnings by field, under a digest of them and of the value in doubt. The digest is a stored format."""
    by_field: dict[str | None, list[dict[str, Any]]] = {}
    for warning in assertion.warnings:
        # A doubt about one field is settled once another observation decides that field.
        if warning["review"] and assertion.id in provenance.get(warning["field"], [assertion.id]):
            by_field.setdefault(warning["field"], []).append(warning)
    for name, warnings in by_field.items():
        value = assertion.fields if name is None else assertion.fields.get(name)
        doubt = [name, value, [[each["code"], each["message"]] for each in warnings]]
        yield blake3(orjson.dumps(doubt, option=orjson.OPT_SORT_KEYS)).hexdigest(8), warnings


def _decide(name: str, policy: Policy, speakers: list[Assertion]) -> tuple[Any, list[str]]:
    winner = speakers[0]
    if policy != "latest" and winner.priority != Priority.CORRECTION:
        peers = [each for each in speakers if each.priority == winner.priority]
        if policy == "union":
            return _union(name, peers)
        # Of equals, max returns the first, which is the latest.
        winner = max(peers, key=lambda each: each.specificity)
    return winner.fields[name], [winner.id]


def _union(name: str, newest_first: list[Assertion]) -> tuple[list[Any] | None, list[str]]:
    """Every distinct item, newest first, back to the last time that the list was cleared."""
    items: dict[bytes, Any] = {}
    contributors: list[str] = []
    for each in newest_first:
        if (value := each.fields[name]) is None:
            return (list(items.values()) if contributors else None), [*contributors, each.id]
        known = len(items)
        # Under an earlier version of the schema, the field may not have been a list.
        for item in value if isinstance(value, list) else [value]:
            items.setdefault(orjson.dumps(item, option=orjson.OPT_SORT_KEYS), item)
        if len(items) > known or not contributors:
            contributors.append(each.id)
    return list(items.values()), contributors
