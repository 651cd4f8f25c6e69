"""Reinterpretations of many sources."""

from typing import Any, Literal

from typing_extensions import TypedDict

from neotoma.shapes.common import Error
from neotoma.shapes.runs import TokenUsage


class JobProgress(TypedDict):
    """Counts of sources. `done` have ended in any way. `promoted` and `overtaken` are of the completed."""

    total: int
    done: int
    waiting: int
    running: int
    completed: int
    failed: int
    skipped: int
    cancelled: int
    promoted: int
    overtaken: int


class JobChanges(TypedDict):
    """The completed runs against those that were current. `fields_changed` and `by_field` cover entities in both."""

    sources_changed: int
    entities_added: int
    entities_removed: int
    entities_changed: int
    fields_changed: int
    hidden_by_correction: int
    needs_review: int
    by_field: dict[str, int]


class Job(TypedDict):
    """A paused job goes on by itself once its `pause_reason` has passed."""

    job_id: str
    status: Literal["running", "paused", "completed", "cancelled"]
    pause_reason: Error | None
    promotion: Literal["promoting", "promoted", "rolling_back", "rolled_back"] | None
    shadow: bool
    filter: dict[str, Any]
    interpretation_config: dict[str, Any]
    progress: JobProgress
    changes: JobChanges
    token_usage: TokenUsage
    created_at: str
    completed_at: str | None


class JobItem(TypedDict):
    """One source of a job. An `overtaken` one was decided otherwise meanwhile, so the job leaves it alone."""

    source_id: str
    status: Literal["waiting", "running", "completed", "failed", "skipped", "cancelled"]
    standing: Literal["shadow", "promoted", "overtaken"] | None
    run_id: str | None
    before_run_id: str | None
    error_code: str | None
    changed_fields: int
