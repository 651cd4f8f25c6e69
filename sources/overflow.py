"""Keeping a row's JSON columns under 64 KB.

A column that is too large goes whole into one artifact, and the row's `overflow` column points at it. The column
itself keeps those of its entries that fit, so that SQL can still see the small ones.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any
from uuid import UUID

import orjson
from django.db.models import Model

from sources import artifacts
from tenants.storable import MAX_VALUE_BYTES


def encode(user_id: UUID, columns: Mapping[str, Any], *, store: bool = True) -> dict[str, str | None]:
    """Each column as JSON text, followed by `overflow`. Without `store`, the artifact is only pointed at."""
    texts = {name: orjson.dumps(value) for name, value in columns.items()}
    large = {name: columns[name] for name, text in texts.items() if len(text) > MAX_VALUE_BYTES}
    encoded: dict[str, str | None] = {name: text.decode() for name, text in texts.items()}
    encoded["overflow"] = None
    if large:
        pointer = (artifacts.put_bytes if store else artifacts.pointer_to)(f"values/{user_id}", orjson.dumps(large))
        encoded |= {name: orjson.dumps(_what_fits(value)).decode() for name, value in large.items()}
        encoded["overflow"] = orjson.dumps(asdict(pointer)).decode()
    return encoded


def load(overflow: Mapping[str, Any] | None, owner_id: object) -> dict[str, Any]:
    """The whole values of the columns that overflowed."""
    if overflow is None:
        return {}
    whole: dict[str, Any] = orjson.loads(artifacts.read_bytes(artifacts.Pointer(**overflow), "large value", owner_id))
    return whole


def restore(*rows: Model) -> None:
    """Put the whole values back on rows that were read to be shown. They must not be saved afterwards."""
    for row in rows:
        vars(row).update(load(vars(row)["overflow"], vars(row)["id"]))


def _what_fits(value: Any) -> Any:
    if not isinstance(value, dict):
        return []
    sizes = {key: len(orjson.dumps({key: item})) for key, item in value.items()}
    kept, room = set(), MAX_VALUE_BYTES
    for key in sorted(sizes, key=sizes.__getitem__):
        room -= sizes[key]
        if room < 0:
            break
        kept.add(key)
    return {key: item for key, item in value.items() if key in kept}
