"""Reinterpretations of many sources."""

from typing import Any, cast

from interpretation.jobs.queries import Progress
from interpretation.jobs.tallying import COUNTS
from interpretation.models import ItemStatus, JobItem, Standing
from neotoma import shapes
from neotoma.presenters.common import iso_time, optional_id, optional_time


def job(found: Progress) -> shapes.Job:
    row, statuses = found.job, found.statuses
    changes = dict.fromkeys(COUNTS, 0) | {"by_field": {}} | row.changes
    tokens = shapes.TokenUsage(input_tokens=changes.pop("input_tokens"), output_tokens=changes.pop("output_tokens"))
    progress = {
        "total": statuses.total(),
        "done": statuses.total() - statuses[ItemStatus.WAITING] - statuses[ItemStatus.RUNNING],
        **{status: statuses[status] for status in ItemStatus.values},
        **{standing.value: found.standings[standing] for standing in (Standing.PROMOTED, Standing.OVERTAKEN)},
    }
    return {
        "job_id": str(row.id),
        "status": cast(Any, str(row.status)),
        "pause_reason": {"code": row.pause_code, "detail": row.pause_detail or ""} if row.pause_code else None,
        "promotion": cast(Any, row.promotion),
        "shadow": row.shadow,
        "filter": row.filter,
        "interpretation_config": row.interpretation_config,
        "progress": cast(shapes.JobProgress, progress),
        "changes": cast(shapes.JobChanges, changes),
        "token_usage": tokens,
        "created_at": iso_time(row.created_at),
        "completed_at": optional_time(row.completed_at),
    }


def job_item(row: JobItem) -> shapes.JobItem:
    return {
        "source_id": str(row.source_id),
        "status": cast(Any, row.status),
        "standing": cast(Any, row.standing or None),
        "run_id": optional_id(row.run_id),
        "before_run_id": optional_id(row.before_run_id),
        "error_code": row.error_code,
        "changed_fields": row.changed_fields,
    }
