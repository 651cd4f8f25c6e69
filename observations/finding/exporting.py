"""Exporting a list of entities as one file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from uuid import UUID

from tenants.scope import Actor


@dataclass(frozen=True)
class Export:
    media_type: str
    file_name: str
    chunks: Iterator[bytes]


def export_entities(
    *,
    actor: Actor,
    format: str = "csv",
    entity_type: str | None = None,
    source_id: UUID | None = None,
    needs_review: bool | None = None,
    fields: Mapping[str, str] | None = None,
    order: str | None = None,
) -> Export:
    """What `list_entities` gives, as `csv`, `xlsx` or `jsonl`. Call it, and read it, outside any transaction."""
    raise NotImplementedError
