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
    source_agent_id: str | None
    reason: str | None
    observed_at: str
    created_at: str


class Entity(TypedDict):
    """`provenance` gives for each field the observation that decided it. `warnings` say why it needs review.

    Where one entity was asked for, `merged_from` lists those merged into it, and `redirected_from` is the id that was
    asked for if that is one of them.
    """

    entity_id: str
    entity_type: str
    fields: dict[str, Any]
    provenance: dict[str, str]
    needs_review: bool
    warnings: list[RunWarning]
    created_at: str
    last_observed_at: str | None
    confirmed_at: str | None
    merged_from: NotRequired[list[str]]
    redirected_from: NotRequired[str]


class DeletedEntity(TypedDict):
    """`fields` are those that it would have if it were restored."""

    entity_id: str
    entity_type: str
    fields: dict[str, Any]
    deleted_at: str | None


class Duplicate(TypedDict):
    """`entity_id`, whose `fields` these are, may be the same thing as `duplicate_of`: they agree in `matched_on`."""

    entity_id: str
    entity_type: str
    fields: dict[str, Any]
    duplicate_of: str
    matched_on: list[str]


class Duplicates(TypedDict):
    """`complete` is false if a type has so many entities that only its newest were compared."""

    results: list[Duplicate]
    next: str | None
    complete: bool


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
    more_alternatives: bool


class StructuredWrite(TypedDict):
    entity_id: str
    observation_id: str
    source_id: NotRequired[str]


class StructuredBatch(TypedDict):
    results: list[StructuredWrite]


class Correction(TypedDict):
    observation_id: str
    priority: int


class UnknownField(TypedDict):
    field: str
    count: int


class EntitySchema(TypedDict):
    """`unknown_fields` are those that observations bring most often and the type lacks."""

    entity_type: str
    version: int
    json_schema: dict[str, Any]
    identity: list[list[str]]
    merge_policies: dict[str, str]
    built_in: bool
    unknown_fields: NotRequired[list[UnknownField]]
