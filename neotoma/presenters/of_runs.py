"""Runs."""

from collections.abc import Sequence
from typing import Any, cast

from interpretation.diffing import Change
from interpretation.ingest import Ingested
from interpretation.models import Artifact, ContextManifest, Run
from interpretation.runs import first_observations, is_current
from neotoma import shapes
from neotoma.presenters.common import error, iso_time, optional_id, optional_time
from neotoma.presenters.of_sources import source
from observations.models import Observation
from tenants.scope import Actor


def ingested(actor: Actor, result: Ingested) -> shapes.Ingested:
    return {
        **source(result.source),
        "deduplicated": result.deduplicated,
        "interpretation": run(actor, result.run) if result.run else None,
        "interpretation_error": error(result.error) if result.error else None,
    }


def run(actor: Actor, row: Run) -> shapes.Run:
    return runs(actor, [row])[0]


def runs(actor: Actor, rows: Sequence[Run]) -> list[shapes.Run]:
    previews = first_observations(actor=actor, of_runs=rows)
    return [_run(row, previews[row.id]) for row in rows]


def _run(row: Run, preview: list[Observation]) -> shapes.Run:
    return {
        "run_id": str(row.id),
        "source_id": str(row.source_id),
        "status": cast(Any, str(row.status)),
        "current": is_current(row),
        "shadow": row.shadow,
        "job_id": optional_id(row.job_id),
        "previous_run_id": optional_id(row.previous_run_id),
        "interpretation_config": row.interpretation_config,
        "error_code": row.error_code,
        "error_message": row.error_message,
        "entities": [
            {"entity_id": str(each.entity_id), "entity_type": each.entity_type, "fields": each.fields}
            for each in preview
        ],
        "entity_count": row.entity_count,
        "unknown_field_count": row.unknown_field_count,
        "extraction_completeness": cast(Any, row.extraction_completeness),
        "confidence": None if row.confidence is None else float(row.confidence),
        "needs_review": row.needs_review,
        "warnings": row.warnings,
        "tables": row.tables,
        "token_usage": {"input_tokens": row.input_tokens, "output_tokens": row.output_tokens},
        "trace_id": row.trace_id,
        "created_at": iso_time(row.created_at),
        "started_at": optional_time(row.started_at),
        "heartbeat_at": optional_time(row.heartbeat_at),
        "timeout_at": optional_time(row.timeout_at),
        "completed_at": optional_time(row.completed_at),
        "archived_at": optional_time(row.archived_at),
    }


def field_change(change: Change) -> shapes.FieldChange:
    return cast(shapes.FieldChange, vars(change) | {"entity_id": str(change.entity_id)})


def artifact(row: Artifact) -> shapes.Artifact:
    return {
        "artifact_id": str(row.artifact_id),
        "run_id": str(row.run_id),
        "step_id": row.step_id,
        "kind": row.kind,
        "input_hash": row.input_hash,
        "path": f"/v1/runs/{row.run_id}/artifacts/{row.artifact_id}",
        "hash": row.hash,
        "mime_type": row.mime_type,
        "size_bytes": row.size_bytes,
        "metadata": row.metadata,
        "created_at": iso_time(row.created_at),
    }


def context_manifest(row: ContextManifest) -> shapes.ContextManifest:
    return {
        "manifest_id": str(row.manifest_id),
        "run_id": str(row.run_id),
        "step_id": row.step_id,
        "manifest": row.manifest,
        "created_at": iso_time(row.created_at),
    }
