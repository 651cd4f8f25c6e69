"""From an entity's live observations to its snapshot. Pure: the order of the observations does not matter."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any

import orjson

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


@dataclass(frozen=True, slots=True)
class Snapshot:
    """`provenance` names, for each field, the observations that decided it, the foremost first.

    It also names those that cleared a field. Together they are all that a later observation has to be weighed
    against: reducing only them and the newcomer gives the same snapshot as reducing everything.
    """

    fields: dict[str, Any]
    provenance: dict[str, list[str]]
    warnings: list[dict[str, Any]]
    last_observed_at: datetime | None


def reduce(schema: Schema, observations: Iterable[Assertion]) -> Snapshot:
    ranked = sorted(observations, key=lambda each: (each.priority, each.observed_at, each.id), reverse=True)
    fields: dict[str, Any] = {}
    provenance: dict[str, list[str]] = {}
    for name in schema.properties:
        if speakers := [each for each in ranked if name in each.fields]:
            value, provenance[name] = _decide(name, schema.merge_policies.get(name, "latest"), speakers)
            if value is not None:
                fields[name] = value

    deciding = {observation_id for ids in provenance.values() for observation_id in ids}
    contributors = [each for each in ranked if each.id in deciding]
    # A doubt about one field is settled once another observation decides that field.
    warnings = [
        warning
        for each in contributors
        for warning in each.warnings
        if warning["review"] and each.id in provenance.get(warning["field"], [each.id])
    ]
    return Snapshot(fields, provenance, warnings, max((each.observed_at for each in contributors), default=None))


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
        if each.fields[name] is None:
            return (list(items.values()) if contributors else None), [*contributors, each.id]
        known = len(items)
        for item in each.fields[name]:
            items.setdefault(orjson.dumps(item, option=orjson.OPT_SORT_KEYS), item)
        if len(items) > known or not contributors:
            contributors.append(each.id)
    return list(items.values()), contributors
