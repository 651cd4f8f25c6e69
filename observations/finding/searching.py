"""Searching facts and the text of sources."""

from dataclasses import dataclass
from typing import Literal
from uuid import UUID

from tenants.paging import FIRST_PAGE, PageRequest
from tenants.scope import Actor

Kind = Literal["entity", "source"]


@dataclass(frozen=True)
class Hit:
    """`id` is an entity's or a source's. `highlights` are spans of `snippet`, and `span` is its place in the text."""

    kind: Kind
    id: UUID
    score: float
    snippet: str
    highlights: list[tuple[int, int]]
    entity_type: str | None = None
    file_name: str | None = None
    span: tuple[int, int] | None = None


@dataclass(frozen=True)
class Hits:
    """`partly_indexed` names some sources whose text is searched only in part."""

    rows: list[Hit]
    next_cursor: str | None
    partly_indexed: list[UUID]


def search(
    *,
    actor: Actor,
    query: str,
    kind: Kind | None = None,
    entity_type: str | None = None,
    page: PageRequest = FIRST_PAGE,
) -> Hits:
    """The entities and sources that hold every word of `query`, or a word that begins with it, the best first."""
    raise NotImplementedError
