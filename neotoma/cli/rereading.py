"""What the `reinterpret` commands do, each with a run or with a job."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar
from uuid import UUID

from neotoma import shapes
from neotoma.cli import changes
from neotoma.cli.meter import Meter
from neotoma.cli.output import Outlet, note
from neotoma.client.on_jobs import has_work
from neotoma.client.on_runs import is_active
from neotoma.client.operations import Client
from tenants.errors import Code, NeotomaError, not_found

Found = TypeVar("Found")

REFRESH_SECONDS = 1


class Rereading:
    def __init__(self, client: Client, show: Outlet) -> None:
        self._client, self._show = client, show
        self.failed = False

    def start_runs(self, source_ids: Sequence[UUID], config: Mapping[str, str], *, shadow: bool, detach: bool) -> None:
        """All are started first, so that workers read side by side. One that is refused does not stop the rest."""
        results: list[Any] = []
        for source_id in source_ids:
            try:
                results.append(self._client.reinterpret(source_id, config, shadow=shadow, wait=0))
            except NeotomaError as error:
                if len(source_ids) == 1 or error.context.get("unreachable"):
                    raise
                self.failed = True
                note(f"Source {source_id}: {error.detail} ({error.code})")
                results.append({"source_id": str(source_id), "error": {"code": error.code, "detail": error.detail}})
        for number, run in enumerate(results):
            if "run_id" in run:
                results[number] = run if detach else self._ended(run, number, len(results))
                if not self._show.as_json:
                    changes.print_run(self._client, results[number])
        self._show.done({"results": results}, lambda: None)

    def start_job(self, chosen: Mapping[str, Any], config: Mapping[str, str], *, shadow: bool, detach: bool) -> None:
        job = self._client.start_job(chosen, config, shadow=shadow)
        if detach:
            self._show_job(job)
            return
        if has_work(job):
            note(f"Ctrl-C leaves the job as it is. To come back: neotoma reinterpret follow {job['job_id']}")
        self._follow_job(job, through_pause=False)

    def list_jobs(self) -> None:
        self._show.listed(self._client.list_jobs(), changes.print_jobs, "There are no jobs.")

    def follow(self, target: UUID) -> None:
        if job := _if_found(self._client.get_job, target):
            self._follow_job(job, through_pause=True)
        else:
            self._show_run(self._ended(self._run(target)))

    def diff(self, target: UUID, against: UUID | None) -> None:
        if against is None and _if_found(self._client.get_job, target) is not None:
            found = changes.of_job(self._client, target)
        else:
            found = iter(self._client.diff_runs(self._run(target)["run_id"], against=against))
        self._show.listed(found, changes.print_changes, "Nothing changes.")

    def promote(self, target: UUID) -> None:
        if job := _if_found(self._client.promote_job, target):
            self._follow_job(job, through_pause=True)
        else:
            run = self._client.promote_run(self._run(target)["run_id"])
            self._show.done(run, f"Run {run['run_id']} is current.")

    def roll_back(self, target: UUID) -> None:
        if job := _if_found(self._client.roll_back_job, target):
            self._follow_job(job, through_pause=True)
            return
        if (source := _if_found(self._client.get_source, target)) is None:
            raise not_found("source or job")
        current = self._client.get_run(source["current_run_id"]) if source["current_run_id"] else None
        if current is None or current["previous_run_id"] is None:
            raise NeotomaError(Code.INVALID_REQUEST, "The source has no run before its current one.")
        run = self._client.promote_run(current["previous_run_id"])
        self._show.done(
            run, f"Run {run['run_id']} is current. To undo: neotoma reinterpret promote {current['run_id']}"
        )

    def cancel(self, target: UUID) -> None:
        if job := _if_found(self._client.cancel_job, target):
            self._show_job(job)
        elif is_active(run := self._run(target)):
            self._show.done(self._client.archive_run(target), "Cancelled.")
        else:
            raise NeotomaError(Code.INVALID_REQUEST, f"The run has already {run['status']}.")

    def resume(self, run_id: UUID) -> None:
        self._show_run(self._ended(self._client.resume_run(run_id, wait=0)))

    def _run(self, target: UUID) -> shapes.Run:
        if (run := _if_found(self._client.get_run, target)) is None:
            raise not_found("job or run")
        return run

    def _ended(self, run: shapes.Run, number: int = 0, total: int = 1) -> shapes.Run:
        with Meter() as meter:
            meter.step(number + 1, total, f"Reading source {run['source_id']}")
            run = self._client.wait_for(run)
        self.failed |= run["status"] == "failed"
        return run

    def _follow_job(self, job: shapes.Job, *, through_pause: bool) -> None:
        with Meter() as meter:
            while has_work(job) and (through_pause or job["status"] != "paused"):
                meter.step(*changes.job_step(job))
                job = self._client.wait_for_job(job, REFRESH_SECONDS)
        # Promoting a job is not to blame for the sources that it could not read.
        self.failed |= job["status"] == "paused" or (job["promotion"] is None and job["progress"]["failed"] > 0)
        self._show_job(job)

    def _show_run(self, run: shapes.Run) -> None:
        self._show.done(run, lambda: changes.print_run(self._client, run))

    def _show_job(self, job: shapes.Job) -> None:
        self._show.done(job, lambda: changes.print_job(self._client, job))


def _if_found(ask: Callable[[UUID], Found], target: UUID) -> Found | None:
    try:
        return ask(target)
    except NeotomaError as error:
        if error.code != Code.NOT_FOUND:
            raise
        return None
