"""Runs."""

from typing import Any, Literal

from typing_extensions import TypedDict

from neotoma.shapes.common import Error, RunWarning
from neotoma.shapes.sources import Source


class Table(TypedDict):
    sheet: str | None
    columns: list[str]
    row_count: int


class FoundEntity(TypedDict):
    """An entity as one run read it, before any correction."""

    entity_id: str
    entity_type: str
    fields: dict[str, Any]


class TokenUsage(TypedDict):
    input_tokens: int
    output_tokens: int


class Run(TypedDict):
    run_id: str
    source_id: str
    status: Literal["pending", "running", "completed", "failed"]
    current: bool
    shadow: bool
    job_id: str | None
    previous_run_id: str | None
    interpretation_config: dict[str, Any]
    error_code: str | None
    error_message: str | None
    entities: list[FoundEntity]
    entity_count: int
    unknown_field_count: int
    extraction_completeness: Literal["complete", "partial", "unknown"]
    confidence: float | None
    needs_review: bool
    warnings: list[RunWarning]
    tables: list[Table]
    token_usage: TokenUsage
    trace_id: str
    created_at: str
    started_at: str | None
    heartbeat_at: str | None
    timeout_at: str | None
    completed_at: str | None
    archived_at: str | None


class Ingested(Source):
    deduplicated: bool
    interpretation: Run | None
    interpretation_error: Error | None


class Refused(TypedDict):
    """A file of a batch that was not stored."""

    file_name: str | None
    error: Error


class BatchResults(TypedDict):
    results: list[Ingested | Refused]


class FieldChange(TypedDict):
    """`entity_change` is `added` or `removed` if only one run speaks of the entity.

    `current_value` is what the entity shows now. With `hidden_by_correction`, no run decides that.
    """

    entity_id: str
    entity_type: str
    entity_change: Literal["added", "removed", "changed"]
    field: str
    before: Any
    after: Any
    current_value: Any
    hidden_by_correction: bool


class Artifact(TypedDict):
    """One output of one step. `hash` is its SHA-256, and `path` the route that serves it."""

    artifact_id: str
    run_id: str
    step_id: str
    kind: str
    input_hash: str
    path: str
    hash: str
    mime_type: str
    size_bytes: int
    metadata: dict[str, Any]
    created_at: str


class ContextManifest(TypedDict):
    """Which chunks of the text were in the window of one model call, and why."""

    manifest_id: str
    run_id: str
    step_id: str
    manifest: dict[str, Any]
    created_at: str
