"""Entities, their observations and their types."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast
from uuid import UUID

from interpretation.provenance import Provenance
from neotoma import shapes
from neotoma.presenters.common import iso_time, optional_id, optional_time
from neotoma.presenters.of_runs import run
from neotoma.presenters.of_sources import source
from observations.drafts import Written
from observations.duplicates import Duplicate
from observations.evidence import with_ids
from observations.history import Alternative, is_live
from observations.models import Entity, Observation
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema
from observations.unknown_fields import frequent_unknown_fields
from tenants.scope import Actor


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
        "source_id": optional_id(row.source_id),
        "run_id": optional_id(row.run_id),
        "actor": row.actor,
        "source_agent_id": row.source_agent_id,
        "reason": row.reason,
        "observed_at": iso_time(row.observed_at),
        "created_at": iso_time(row.created_at),
    }


def entity(row: Entity) -> shapes.Entity:
    shown: shapes.Entity = {
        "entity_id": str(row.id),
        "entity_type": row.entity_type,
        "fields": row.fields,
        "provenance": {field: row.provenance[field][0] for field in row.fields},
        "needs_review": row.needs_review,
        "warnings": _warnings(row.warnings),
        "created_at": iso_time(row.created_at),
        "last_observed_at": optional_time(row.last_observed_at),
        "confirmed_at": optional_time(row.confirmed_at),
    }
    if row.merged_from:
        shown["merged_from"] = list(row.merged_from)
    if row.redirected_from:
        shown["redirected_from"] = str(row.redirected_from)
    return shown


def deleted_entity(row: Entity) -> shapes.DeletedEntity:
    return {
        "entity_id": str(row.id),
        "entity_type": row.entity_type,
        "fields": row.fields,
        "deleted_at": optional_time(row.deleted_at),
    }


def duplicate(found: Duplicate) -> shapes.Duplicate:
    return {
        "entity_id": str(found.entity.id),
        "entity_type": found.entity.entity_type,
        "fields": found.entity.fields,
        "duplicate_of": str(found.duplicate_of),
        "matched_on": found.matched_on,
    }


def structured_write(written: Written, source_id: UUID | None = None) -> shapes.StructuredWrite:
    shown: shapes.StructuredWrite = {"entity_id": str(written.entity_id), "observation_id": str(written.observation_id)}
    return shown if source_id is None else shown | {"source_id": str(source_id)}


def provenance(actor: Actor, found: Provenance) -> shapes.Provenance:
    return {
        "value": found.history.value,
        "observation": observation(found.history.winner),
        "run": run(actor, found.run) if found.run else None,
        "source": source(found.source) if found.source else None,
        "evidence": _evidence(found.history.winner, found.field),
        "alternatives": [_alternative(each, found.field) for each in found.history.alternatives],
        "more_alternatives": found.history.more_alternatives,
    }


def _alternative(alternative: Alternative, field: str) -> shapes.Alternative:
    row = alternative.observation
    return {
        "value": row.fields[field],
        "reason": alternative.reason,
        "observation_id": str(row.id),
        "source_priority": row.source_priority,
        "observed_at": iso_time(row.observed_at),
        "source_id": optional_id(row.source_id),
        "run_id": optional_id(row.run_id),
        "evidence": _evidence(row, field),
    }


def entity_schema(schema: Schema) -> shapes.EntitySchema:
    return {
        "entity_type": schema.entity_type,
        "version": schema.version,
        "json_schema": schema.json_schema,
        "identity": schema.identity,
        "merge_policies": dict(schema.merge_policies),
        "built_in": schema.entity_type in builtin_schemas(),
    }


def entity_schemas(actor: Actor, schemas: Sequence[Schema]) -> list[shapes.EntitySchema]:
    """Each with its most frequent unknown fields."""
    unknown = frequent_unknown_fields(actor=actor, schemas=schemas)
    shown = [entity_schema(schema) for schema in schemas]
    for each in shown:
        each["unknown_fields"] = [{"field": name, "count": count} for name, count in unknown[each["entity_type"]]]
    return shown


def _evidence(row: Observation, field: str) -> shapes.Evidence | None:
    if field not in row.evidence or row.text_hash is None:
        return None
    return cast(shapes.Evidence, with_ids(row.evidence[field], row.text_hash))


def _warnings(stored: Iterable[Mapping[str, Any]]) -> list[shapes.RunWarning]:
    return [{"code": each["code"], "message": each["message"], "field": each["field"]} for each in stored]
