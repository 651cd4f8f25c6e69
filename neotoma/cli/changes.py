"""Runs and jobs as people read them: how far they are, and what they change."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import Any
from uuid import UUID

from neotoma import shapes
from neotoma.cli.output import TABLE_ROWS, say
from neotoma.cli.showing import run_state
from neotoma.cli.tables import print_table, print_warnings, when
from neotoma.client.on_jobs import has_work
from neotoma.client.on_runs import is_active
from neotoma.client.operations import Client
from neotoma.plurals import counted

SHOWN_FIELDS = 15


def of_job(client: Client, job_id: UUID) -> Iterator[shapes.FieldChange]:
    for item in client.list_job_items(job_id, changed=True):
        if item["run_id"]:
            yield from client.diff_runs(item["run_id"], against=item["before_run_id"])


def print_changes(changes: list[shapes.FieldChange]) -> None:
    def row(change: shapes.FieldChange) -> Sequence[Any]:
        hidden = ["a correction decides"] if change["hidden_by_correction"] else []
        return change["field"], change["before"], change["after"], *hidden

    for (entity_id, kind, how), some in groupby(
        changes, lambda c: (c["entity_id"], c["entity_type"], c["entity_change"])
    ):
        say(f"{kind} {entity_id}, {how}", style="bold")
        print_table(("field", "before", "after", ""), map(row, some))


def print_run(client: Client, run: shapes.Run) -> None:
    run_id = run["run_id"]
    say(f"Run {run_id} of source {run['source_id']}: {run_state(run)}.", style="bold")
    if is_active(run):
        say(f"To wait for it: neotoma reinterpret follow {run_id}")
    elif run["status"] == "failed":
        say(f"{run['error_message']} No fact has changed.", style="red")
    else:
        page = client.diff_runs(run_id).page(TABLE_ROWS)
        print_changes(page["results"])
        print_warnings(run["warnings"])
        if not page["results"]:
            say(f"Nothing changes in its {counted(run['entity_count'], 'entity', 'entities')}.")
        if page["next_cursor"]:
            say(f"There are more changes: neotoma reinterpret diff {run_id} --all")
        if not run["current"]:
            say(f"To accept it: neotoma reinterpret promote {run_id}")
        elif page["results"] and run["previous_run_id"]:
            say(f"To undo: neotoma reinterpret rollback {run['source_id']}")


def print_jobs(jobs: list[shapes.Job]) -> None:
    def row(job: shapes.Job) -> Sequence[Any]:
        done = "{done}/{total}".format_map(job["progress"])
        return job["job_id"], when(job["created_at"]), _state(job), done, job["changes"]["sources_changed"]

    print_table(("job", "started", "state", "done", "changed"), map(row, jobs))


def job_step(job: shapes.Job) -> tuple[int, int, str]:
    """For a progress bar."""
    progress = job["progress"]
    if job["promotion"] == "promoting":
        return progress["promoted"] + progress["overtaken"], progress["completed"], "Promoting"
    if job["promotion"] == "rolling_back":
        return progress["completed"] - progress["promoted"], progress["completed"], "Rolling back"
    if reason := job["pause_reason"]:
        return progress["done"], progress["total"], f"Paused: {reason['detail']}"
    return (
        progress["done"],
        progress["total"],
        f"{job['changes']['sources_changed']} changed, {progress['failed']} failed",
    )


def print_job(client: Client, job: shapes.Job) -> None:
    job_id, progress, changes = job["job_id"], job["progress"], job["changes"]
    say(f"Job {job_id}: {_state(job)}.", style="bold")
    if not progress["total"]:
        say("No source matches.")
        return
    counts: dict[str, Any] = dict(progress)
    states = ("completed", "failed", "skipped", "cancelled", "running", "waiting", "overtaken")
    say(
        f"{counted(progress['total'], 'source')}: " + ", ".join(f"{counts[s]:,} {s}" for s in states if counts[s]) + "."
    )
    if progress["completed"]:
        _print_summary(changes)
    for status in ("failed", "skipped"):
        for item in islice(client.list_job_items(job_id, status=status), TABLE_ROWS) if counts[status] else ():
            say(f"  Source {item['source_id']} {status}: {item['error_code']}", style="red")
    if job["pause_reason"]:
        say(job["pause_reason"]["detail"], style="yellow")
    if changes["sources_changed"]:
        say(f"To see each change: neotoma reinterpret diff {job_id}")
    if has_work(job):
        say(f"To wait for it: neotoma reinterpret follow {job_id}")
    elif progress["completed"] > progress["promoted"] + progress["overtaken"]:
        say(f"To accept it: neotoma reinterpret promote {job_id}")
    elif progress["promoted"]:
        say(f"To undo: neotoma reinterpret rollback {job_id}")


def _print_summary(changes: shapes.JobChanges) -> None:
    say(
        f"{counted(changes['sources_changed'], 'source')} read differently. Entities: {changes['entities_added']:,} "
        f"added, {changes['entities_removed']:,} removed, {changes['entities_changed']:,} changed."
    )
    if by_field := sorted(changes["by_field"].items(), key=lambda each: -each[1]):
        print_table(("field", "changes"), by_field[:SHOWN_FIELDS])
    if changes["hidden_by_correction"]:
        say(f"A correction hides {counted(changes['hidden_by_correction'], 'change')}.")
    if changes["needs_review"]:
        say(f"To review: {counted(changes['needs_review'], 'source')}.", style="yellow")


def _state(job: shapes.Job) -> str:
    standing = job["promotion"] or ("shadow" if job["shadow"] else None)
    return job["status"] + (f", {standing.replace('_', ' ')}" if standing else "")
