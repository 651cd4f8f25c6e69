"""Gathers one fact's values, evidence and notices, for the formats that name each of their fields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from interpretation.extractors.base import Fact, Notice
from interpretation.readers.base import Place
from interpretation.readers.decoding import Encoding

DOUBTFUL_CONFIDENCE = 0.7


class Found(NamedTuple):
    """`value` is None when something is written at `place` that cannot be read. A derived value has no place."""

    value: str | None
    place: Place | None = None


@dataclass
class Draft:
    """`where` names the fact in messages, as in "line 12" or "message 3"."""

    entity_type: str
    where: str
    fields: dict[str, Any] = field(default_factory=dict)
    evidence: dict[str, Place] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    unknown_fields: dict[str, Any] = field(default_factory=dict)

    def set(self, name: str, found: Found | None) -> None:
        if value := self._note(name, found):
            self.fields[name] = value

    def set_list(self, name: str, items: Iterable[Found | None]) -> None:
        """Repeated values count once. The list's own evidence is that of its first item."""
        distinct: dict[str, Found] = {}
        for found in items:
            if found and found.value:
                distinct.setdefault(found.value, found)
        for index, found in enumerate(distinct.values()):
            self.fields.setdefault(name, []).append(self._note(f"{name}.{index}", found))
            if found.place:
                self.evidence.setdefault(name, found.place)

    def add_item(self, name: str, parts: Mapping[str, Found | None]) -> None:
        """Append an object to a list. The list's own evidence is that of the first part of its first item."""
        prefix = f"{name}.{len(self.fields.get(name, ()))}"
        item = {key: value for key, found in parts.items() if (value := self._note(f"{prefix}.{key}", found))}
        if item:
            self.fields.setdefault(name, []).append(item)
            if place := self.evidence.get(f"{prefix}.{next(iter(item))}"):
                self.evidence.setdefault(name, place)

    def flag(self, code: str, message: str, name: str | None = None, *, review: bool = True) -> None:
        self.notices.append(Notice(code, message, name, review))

    def fact(self, anchor: str | None) -> Fact:
        confidence = DOUBTFUL_CONFIDENCE if any(notice.review for notice in self.notices) else 1.0
        return Fact(
            self.entity_type, self.fields, self.evidence, anchor, confidence, tuple(self.notices), self.unknown_fields
        )

    def _note(self, key: str, found: Found | None) -> str | None:
        """Record the evidence for a value, or the notice that it cannot be read."""
        if found is None or found.place is None:
            return found.value if found else None
        if found.value:
            self.evidence[key] = found.place
        elif found.value is None:
            message = f"In {self.where}, {found.place.quote[:80]!r} is not a valid {key}. Correct the field."
            self.flag("UNREADABLE_VALUE", message, key.partition(".")[0])
        return found.value


def joined(parts: Iterable[Found | None], separator: str, text: str) -> Found | None:
    """One value out of several, whose place in `text` runs from the first to the last."""
    present = [part for part in parts if part and part.value]
    if len(present) < 2:
        return present[0] if present else None
    value = separator.join(part.value for part in present if part.value)
    places = sorted((part.place for part in present if part.place), key=lambda place: place.start)
    if not places:
        return Found(value)
    start, end = places[0].start, max(place.end for place in places)
    return Found(value, places[0]._replace(end=end, quote=text[start:end]))


def encoding_notices(encoding: Encoding) -> list[Notice]:
    return [Notice("AMBIGUOUS_ENCODING", encoding.doubt)] if encoding.doubt else []


def bare_document(file_name: str, fallback_title: str) -> Fact:
    """The fact of a file that yields no other."""
    return Fact("document", {"title": PurePosixPath(file_name).name or fallback_title}, {}, "document")
