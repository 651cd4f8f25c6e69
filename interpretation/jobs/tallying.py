"""What a job makes of a run that has ended. The caller holds the job's lock, and saves it."""

from collections import Counter

from interpretation.diffing import changes_between
from interpretation.models import ItemStatus, Job, JobItem, Run, Standing, Status

COUNTS = (
    *("sources_changed", "entities_added", "entities_removed", "entities_changed"),
    *("fields_changed", "hidden_by_correction", "needs_review", "input_tokens", "output_tokens"),
)
# Keeps the job's row small whatever the tenant's types are like. Further fields are counted under one name.
MAX_FIELDS, OTHER_FIELDS = 200, "other"


def record_outcome(job: Job, item: JobItem, run: Run) -> None:
    counts = Counter({name: job.changes.get(name, 0) for name in COUNTS})
    by_field = Counter(job.changes.get("by_field", {}))
    counts.update(input_tokens=run.input_tokens, output_tokens=run.output_tokens)
    item.error_code, item.before_run_id = run.error_code, run.previous_run_id
    if run.status == Status.COMPLETED:
        item.status = ItemStatus.COMPLETED
        item.standing = Standing.SHADOW if run.shadow else Standing.PROMOTED
        item.changed_fields = _count_changes(run, counts, by_field)
        counts.update(sources_changed=item.changed_fields > 0, needs_review=run.needs_review)
    else:
        item.status = ItemStatus.FAILED
    item.save()
    job.changes = {**counts, "by_field": dict(by_field.most_common())}


def _count_changes(run: Run, counts: Counter[str], by_field: Counter[str]) -> int:
    """`by_field` leaves out entities that come or go whole, which would drown the rest."""
    total, last_entity_id = 0, None
    for change in changes_between(run.user_id, run.previous_run_id, run.id):
        total += 1
        counts[f"entities_{change.entity_change}"] += change.entity_id != last_entity_id
        last_entity_id = change.entity_id
        counts["hidden_by_correction"] += change.hidden_by_correction
        if change.entity_change == "changed":
            name = f"{change.entity_type}.{change.field}"
            counts["fields_changed"] += 1
            by_field[name if name in by_field or len(by_field) < MAX_FIELDS else OTHER_FIELDS] += 1
    return total
