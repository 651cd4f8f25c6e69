"""Keeping the indexes in step, within the transaction that changes what they cover."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from observations.schemas.schema import Schema


class Indexed(NamedTuple):
    """An entity's snapshot. `fields` is empty for one that is no longer to be found."""

    entity_id: str
    schema: Schema
    fields: dict[str, Any]


def index_entities(user_id: UUID, snapshots: Sequence[Indexed], *, new: bool) -> None:
    """Replace what is indexed for these entities. With `new`, nothing is yet."""


def index_text(user_id: UUID, source_id: UUID, text_hash: str | None, pieces: Iterable[str]) -> None:
    """Replace a source's searchable text. `pieces` is lazy, and unread if that text is indexed. None removes it."""
