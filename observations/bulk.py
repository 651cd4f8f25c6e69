"""Cutting many rows into batches, each to be sent in one statement."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

BATCH_ROWS = 2_000

Item = TypeVar("Item")


def batched(items: Iterable[Item], size: int = BATCH_ROWS) -> Iterator[list[Item]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Rows turned into one array a column, for `unnest`."""
    return {name: [row[name] for row in rows] for name in rows[0]}
