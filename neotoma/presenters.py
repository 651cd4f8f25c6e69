"""From what the operations return to the shapes that clients get."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, cast
from uuid import UUID

from interpretation.ingest import Ingested
from interpretation.models import Run
from interpretation.provenance import Provenance
from interpretation.runs import first_observations, is_current
from neotoma import shapes
from observations.evidence import with_ids
from observations.history import Alternative, is_live
from observations.models import Entity, Observation
from observations.schemas.schema import Schema
from quotas.models import Usage
from sources.models import Source, UploadSession
from tenants.errors import NeotomaError
from tenants.scope import Actor


def error(refusal: NeotomaError) -> shapes.Error:
    return {"code": refusal.code.value, "detail": refusal.detail}


def source(row: Source) -> shapes.Source:
    return {
        "source_id": str(row.id),
        "content_hash": row.content_hash,
        "blake3_hash": row.blake3_hash,
        "storage_status": cast(shapes.StorageStatus, str(row.storage_status)),
        "file_name": row.file_name,
        "mime_type": row.mime_type,
        "byte_size": row.byte_size,
        "source_type": str(row.source_type),
        "source_agent_id": row.source_agent_id,
        "source_metadata": row.source_metadata,
        "parent_source_id": _id(row.parent_source_id),
        "current_run_id": _id(row.current_run_id),
        "created_at": _time(row.created_at),
        "archived_at": _optional_time(row.archived_at),
    }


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
        "previous_run_id": _id(row.previous_run_id),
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
        "created_at": _time(row.created_at),
        "started_at": _optional_time(row.started_at),
        "heartbeat_at": _optional_time(row.heartbeat_at),
        "timeout_at": _optional_time(row.timeout_at),
        "completed_at": _optional_time(row.completed_at),
        "archived_at": _optional_time(row.archived_at),
    }


def observation(row: Observation) -> shapes.Observation:
    return {
        "observation_id": str(row.id),
        "entity_id": str(row.entity_id),
        "entity_type": row.entity_type,
        "schema_version": row.schema_version,
        "fields": row.fields,
        "unknown_fields": row.unknown_fields,
        "evidence": {field: found for field in row.evidence if (found := _evidence(row, field))},
        "warnings": _warnings(row.warnings),
        "confidence": row.confidence,
        "source_priority": row.source_priority,
        "specificity_score": row.specificity_score,
        "live": is_live(row),
        "source_id": _id(row.source_id),
        "run_id": _id(row.run_id),
        "actor": row.actor,
        "reason": row.reason,
        "observed_at": _time(row.observed_at),
        "created_at": _time(row.created_at),
    }


def entity(row: Entity) -> shapes.Entity:
    return {
        "entity_id": str(row.id),
        "entity_type": row.entity_type,
        "fields": row.fields,
        "provenance": {field: row.provenance[field][0] for field in row.fields},
        "needs_review": row.needs_review,
        "warnings": _warnings(row.warnings),
        "created_at": _time(row.created_at),
        "last_observed_at": _optional_time(row.last_observed_at),
    }


def provenance(actor: Actor, found: Provenance) -> shapes.Provenance:
    return {
        "value": found.history.value,
        "observation": observation(found.history.winner),
        "run": run(actor, found.run) if found.run else None,
        "source": source(found.source) if found.source else None,
        "evidence": _evidence(found.history.winner, found.field),
        "alternatives": [_alternative(each, found.field) for each in found.history.alternatives],
    }


def _alternative(alternative: Alternative, field: str) -> shapes.Alternative:
    row = alternative.observation
    return {
        "value": row.fields[field],
        "reason": alternative.reason,
        "observation_id": str(row.id),
        "source_priority": row.source_priority,
        "observed_at": _time(row.observed_at),
        "source_id": _id(row.source_id),
        "run_id": _id(row.run_id),
        "evidence": _evidence(row, field),
    }


def entity_schema(schema: Schema) -> shapes.EntitySchema:
    return {
        "entity_type": schema.entity_type,
        "version": schema.version,
        "json_schema": schema.json_schema,
        "identity": schema.identity,
        "merge_policies": dict(schema.merge_policies),
    }


def usage(row: Usage) -> shapes.Usage:
    return {
        "user_id": str(row.user_id),
        "tier": row.tier_id,
        "total_bytes": row.total_bytes,
        "total_sources": row.total_sources,
        "reserved_bytes": row.reserved_bytes,
        "storage_limit_bytes": row.storage_limit_bytes,
        "interpretation_count_month": row.interpretation_count_month,
        "interpretation_limit_month": row.interpretation_limit_month,
        "billing_month": row.billing_month,
        "last_calculated": _time(row.last_calculated),
    }


def upload(row: UploadSession) -> shapes.Upload:
    return {
        "upload_id": str(row.id),
        "offset": row.offset,
        "byte_size": row.byte_size,
        "source_id": _id(row.source_id),
        "expires_at": _time(row.expires_at),
    }


def _evidence(row: Observation, field: str) -> shapes.Evidence | None:
    if field not in row.evidence or row.text_hash is None:
        return None
    return cast(shapes.Evidence, with_ids(row.evidence[field], row.text_hash))


def _warnings(stored: Iterable[Mapping[str, Any]]) -> list[shapes.RunWarning]:
    return [{"code": each["code"], "message": each["message"], "field": each["field"]} for each in stored]


def _id(value: UUID | None) -> str | None:
    return None if value is None else str(value)


def _time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def _optional_time(moment: datetime | None) -> str | None:
    return None if moment is None else _time(moment)
