"""The JSON that clients get, from every interface. The OpenAPI document is generated from these."""

from typing import Any, Literal, NotRequired

# Before Python 3.12, pydantic can describe only this TypedDict.
from typing_extensions import TypedDict

StorageStatus = Literal["uploaded", "pending", "failed"]


class Error(TypedDict):
    code: str
    detail: str


class Problem(Error):
    """An error, as RFC 9457 has it. Branch on `code`. Some errors add `field`, `errors`, `limit` or `offset`."""

    type: str
    title: str
    status: int
    trace_id: str | None


class RunWarning(TypedDict):
    code: str
    message: str
    field: str | None


class Source(TypedDict):
    source_id: str
    content_hash: str
    blake3_hash: str
    storage_status: StorageStatus
    file_name: str | None
    mime_type: str
    byte_size: int
    source_type: str
    source_agent_id: str | None
    source_metadata: dict[str, Any]
    parent_source_id: str | None
    current_run_id: str | None
    created_at: str
    archived_at: str | None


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


class Usage(TypedDict):
    """A null limit is no limit."""

    user_id: str
    tier: str
    total_bytes: int
    total_sources: int
    reserved_bytes: int
    storage_limit_bytes: int | None
    interpretation_count_month: int
    interpretation_limit_month: int | None
    billing_month: str
    last_calculated: str


class Upload(TypedDict):
    upload_id: str
    offset: int
    byte_size: int
    source_id: str | None
    expires_at: str


class Backend(TypedDict):
    backend_id: str
    healthy: bool


class Health(TypedDict):
    status: Literal["ok", "degraded"]


class BatchResults(TypedDict):
    results: list[Ingested | Refused]
