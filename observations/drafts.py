"""What is handed in to be recorded as observations, and what comes back."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from observations.keys import NaturalKey
from observations.reducer import Priority
from observations.schemas.schema import Schema
from tenants.ids import new_id


@dataclass(frozen=True, slots=True)
class Draft:
    """An observation to be, already valid against `schema`.

    With `entity_id` it is about that entity, and it adds `keys` to those that the entity is recognised by.
    """

    schema: Schema
    fields: dict[str, Any]
    unknown_fields: dict[str, Any] = field(default_factory=dict)
    evidence: dict[str, Any] = field(default_factory=dict)
    warnings: list[dict[str, Any]] = field(default_factory=list)
    confidence: float = 1.0
    anchor: str | None = None
    entity_id: UUID | None = None
    keys: list[NaturalKey] = field(default_factory=list)


@dataclass(frozen=True)
class Origin:
    """What all observations of one batch share. `now` is what `lock_types` returned. A shadow run's is `tentative`."""

    priority: Priority
    now: datetime
    batch_id: UUID = field(default_factory=new_id)
    observed_at: datetime | None = None
    source_id: UUID | None = None
    run_id: UUID | None = None
    text_hash: str | None = None
    reason: str | None = None
    tentative: bool = False
    source_agent_id: str | None = None


@dataclass(frozen=True)
class Written:
    """`entity_id` is the survivor, if the observation is of an entity that was merged away."""

    entity_id: UUID
    observation_id: UUID
    entity_type: str
