"""Facts as the JSON that passes from the sandbox to the worker. Pure."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import orjson

from interpretation.extractors.base import Fact, Notice
from interpretation.readers.base import Place
from tenants.storable import clean_json

_PLACE_DETAILS = Place._fields[3:]


def storable_json(value: Any) -> bytes:
    """Cleaning is slow and seldom needed, so it is done only when the quick way shows a need."""
    try:
        line = orjson.dumps(value)
    except TypeError:
        return orjson.dumps(clean_json(value))
    return orjson.dumps(clean_json(value)) if b"\\u0000" in line else line


def fact_as_json(fact: Fact) -> dict[str, Any]:
    return {
        "entity_type": fact.entity_type,
        "fields": fact.fields,
        "unknown_fields": fact.unknown_fields,
        "evidence": _evidence(fact),
        "anchor": fact.anchor,
        "confidence": float(fact.confidence),
        "warnings": [asdict(notice) for notice in fact.notices],
    }


def _evidence(fact: Fact) -> dict[str, Any]:
    """By field. The places of a field's parts go under its `parts`; if it has only those, the first stands for it."""
    evidence: dict[str, Any] = {}
    parts = []
    for key, place in fact.evidence.items():
        if key in fact.fields or key in fact.unknown_fields:
            evidence[key] = _place(place)
        else:
            parts.append((key, place))
    for key, place in parts:
        field, _, path = key.partition(".")
        evidence.setdefault(field, _place(place)).setdefault("parts", {})[path] = _place(place)
    return evidence


def _place(place: Place) -> dict[str, Any]:
    stored: dict[str, Any] = {"span": place[:2], "quote": place.quote}
    for name, value in zip(_PLACE_DETAILS, place[3:], strict=True):
        if value is not None:
            stored[name] = value
    return stored


def fact_from_json(stored: Mapping[str, Any]) -> Fact:
    evidence = {}
    for field, place in stored["evidence"].items():
        evidence[field] = _stored_place(place)
        evidence |= {f"{field}.{path}": _stored_place(part) for path, part in place.get("parts", {}).items()}
    notices = tuple(Notice(**each) for each in stored["warnings"])
    standing = stored["anchor"], stored["confidence"], notices
    return Fact(stored["entity_type"], stored["fields"], evidence, *standing, stored["unknown_fields"])


def _stored_place(stored: Mapping[str, Any]) -> Place:
    start, end = stored["span"]
    return Place(start, end, stored["quote"], **{name: stored[name] for name in _PLACE_DETAILS if name in stored})
