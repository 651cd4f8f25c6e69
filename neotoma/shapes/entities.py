"""Entities, their observations and their types."""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from neotoma.shapes.common import RunWarning
from neotoma.shapes.runs import Run
from neotoma.shapes.sources import Source


class Evidence(TypedDict):
    """`span` counts code points of the run's text, and cuts out `quote`. `box` is in fractions of the page."""

    evidence_id: str
    chunk_id: str
    span: list[int]
    quote: str
    page: NotRequired[int]
    box: NotRequired[list[float]]
    sheet: NotRequired[str]
    row: NotRequired[int]
    column: NotRequired[int]
    path: NotRequired[str]
    parts: NotRequired[dict[str, "Evidence"]]


class Observation(TypedDict):
    """`live` says whether it counts towards the entity now."""

    observation_id: str
    entity_id: str
    entity_type: str
    schema_version: int
    fields: dict[str, Any]
    unknown_fields: dict[str, Any]
    evidence: dict[str, Evidence]
    warnings: list[RunWarning]
    confidence: float
    source_priority: int
    specificity_score: float
    live: bool
    source_id: str | None
    run_id: str | None
    actor: str
    reason: str | None
    observed_at: str
    created_at: str


class Entity(TypedDict):
    """`provenance` gives for each field the observation that decided it. `warnings` say why it needs review."""

    entity_id: str
    entity_type: str
    fields: dict[str, Any]
    provenance: dict[str, str]
    needs_review: bool
    warnings: list[RunWarning]
    created_at: str
    last_observed_at: str | None


class Alternative(TypedDict):
    value: Any
    reason: Literal["merged", "lower_priority", "less_specific", "older", "not_current", "withdrawn"]
    observation_id: str
    source_priority: int
    observed_at: str
    source_id: str | None
    run_id: str | None
    evidence: Evidence | None


class Provenance(TypedDict):
    value: Any
    observation: Observation
    run: Run | None
    source: Source | None
    evidence: Evidence | None
    alternatives: list[Alternative]


class StructuredWrite(TypedDict):
    entity_id: str
    observation_id: str
    source_id: NotRequired[str]


class Correction(TypedDict):
    observation_id: str
    priority: int


class EntitySchema(TypedDict):
    entity_type: str
    version: int
    json_schema: dict[str, Any]
    identity: list[list[str]]
    merge_policies: dict[str, str]
