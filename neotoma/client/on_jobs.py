"""Jobs, which reinterpret many sources in the background."""

import math
from collections.abc import Mapping
from typing import Any, cast

from neotoma import shapes
from neotoma.client.routes import Id, Listing, given, path_of
from neotoma.client.waiting import Waiting

_JOBS = "/v1/reinterpretations"


class JobOperations(Waiting):
    def start_job(
        self, filter: Mapping[str, Any], interpretation_config: Mapping[str, Any] | None = None, *, shadow: bool = False
    ) -> shapes.Job:
        """Returns at once. An empty filter takes every source."""
        body = given(filter=dict(filter), interpretation_config=interpretation_config, shadow=shadow)
        return cast(shapes.Job, self.call("POST", _JOBS, body=body))

    def get_job(self, job_id: Id) -> shapes.Job:
        return cast(shapes.Job, self.call("GET", _job(job_id)))

    def wait_for_job(self, job: shapes.Job, seconds: float = math.inf) -> shapes.Job:
        """The job once it has nothing left to do, or as it is when the time is up. A paused job has more to do."""
        return self._poll(job, _job(job["job_id"]), has_work, seconds)

    def list_jobs(self) -> Listing[shapes.Job]:
        """Newest first."""
        return self.listing(_JOBS)

    def list_job_items(
        self, job_id: Id, *, status: str | None = None, changed: bool | None = None
    ) -> Listing[shapes.JobItem]:
        return self.listing(f"{_job(job_id)}/items", status=status, changed=changed)

    def cancel_job(self, job_id: Id) -> shapes.Job:
        return cast(shapes.Job, self.call("POST", f"{_job(job_id)}/cancel"))

    def promote_job(self, job_id: Id) -> shapes.Job:
        """A large job goes on promoting in the background."""
        return cast(shapes.Job, self.call("POST", f"{_job(job_id)}/promote"))

    def roll_back_job(self, job_id: Id) -> shapes.Job:
        return cast(shapes.Job, self.call("POST", f"{_job(job_id)}/rollback"))


def has_work(job: shapes.Job) -> bool:
    return job["status"] in ("running", "paused") or job["promotion"] in ("promoting", "rolling_back")


def _job(job_id: Id) -> str:
    return _JOBS + path_of("/{job_id}", job_id=job_id)
