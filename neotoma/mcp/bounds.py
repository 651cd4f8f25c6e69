"""Keeping a reply small enough for an agent's context, and saying so wherever that cut anything."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

import orjson

from neotoma.client.routes import Item, Page

MAX_REPLY_BYTES = 50_000
SHORTENED = {
    "type": "array",
    "items": {"type": "string"},
    "description": "Present only if the reply was too large. Names the values that are not whole.",
}
_MAX_NOTES = 20
# The characters of a string and the items of a list, tried in turn. The last still leaves ids, spans and boxes whole.
_CUTS = ((20_000, 200), (5_000, 100), (1_000, 40), (300, 15), (100, 4))
# More than any shape has, so that only a user's own objects lose keys.
_LEAST_KEYS = 50


def bounded_page(fetch: Callable[[int, str | None], Page[Item]], limit: int, cursor: str | None) -> Page[Item]:
    """A page that would be too large is made shorter, so that its cursor leads to the rest and nothing is lost."""
    while True:
        page = fetch(limit, cursor)
        size = size_of(page)
        smaller = max(1, min(limit, len(page["results"])) * MAX_REPLY_BYTES // (size + size // 10))
        if size <= MAX_REPLY_BYTES or limit == 1:
            return page
        limit = smaller


def within_bounds(reply: Mapping[str, Any]) -> dict[str, Any]:
    bounded = dict(reply)
    for characters, items in _CUTS:
        if size_of(bounded) <= MAX_REPLY_BYTES:
            break
        notes: list[str] = []
        bounded = {name: _cut(value, name, characters, items, notes) for name, value in reply.items()}
        more = [f"and {len(notes) - _MAX_NOTES} more"] if len(notes) > _MAX_NOTES else []
        bounded["shortened"] = notes[:_MAX_NOTES] + more
    return bounded


def _cut(value: Any, path: str, characters: int, items: int, notes: list[str]) -> Any:
    def note(kept: int, unit: str) -> None:
        if len(value) > kept:
            notes.append(f"{path:.200}: the first {kept} of {len(value)} {unit}")

    match value:
        case str():
            note(characters, "characters")
            return value[:characters]
        case list():
            note(items, "items")
            return [_cut(each, f"{path}.{at}", characters, items, notes) for at, each in enumerate(value[:items])]
        case dict():
            note(max(items, _LEAST_KEYS), "keys")
            kept = islice(value.items(), max(items, _LEAST_KEYS))
            return {name: _cut(each, f"{path}.{name}", characters, items, notes) for name, each in kept}
    return value


def size_of(reply: object) -> int:
    return len(orjson.dumps(reply))
