"""Runs, and waiting for them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, cast

from neotoma import shapes
from neotoma.client.routes import Id, Listing, given, path_of
from neotoma.client.waiting import Waiting


class RunOperations(Waiting):
    def reinterpret(
        self,
        source_id: Id,
        interpretation_config: Mapping[str, Any] | None = None,
        *,
        shadow: bool = False,
        wait: float = math.inf,
    ) -> shapes.Run:
        """Read a source again. A `shadow` run changes no entity until it is promoted."""
        path = path_of("/v1/sources/{source_id}/reinterpret", source_id=source_id)
        body = given(interpretation_config=interpretation_config, shadow=shadow)
        return self.wait_for(self.call("POST", path, body=body), wait)

    def get_run(self, run_id: Id) -> shapes.Run:
        return cast(shapes.Run, self.call("GET", _run(run_id)))

    def wait_for(self, run: shapes.Run, seconds: float = math.inf) -> shapes.Run:
        """The run once it has ended, or as it is when the time is up."""
        return self._poll(run, _run(run["run_id"]), is_active, seconds)

    def resume_run(self, run_id: Id, *, wait: float = math.inf) -> shapes.Run:
        """Go on with a failed run. No finished step is done again."""
        return self.wait_for(self.call("POST", f"{_run(run_id)}/resume"), wait)

    def promote_run(self, run_id: Id) -> shapes.Run:
        """Make a completed run current. Promoting an earlier one rolls back."""
        return cast(shapes.Run, self.call("POST", f"{_run(run_id)}/promote"))

    def archive_run(self, run_id: Id) -> shapes.Run:
        """An active one is cancelled, and a current one's facts leave."""
        return cast(shapes.Run, self.call("POST", f"{_run(run_id)}/archive"))

    def diff_runs(self, run_id: Id, *, against: Id | None = None) -> Listing[shapes.FieldChange]:
        """By default against the source's current run or, for that one, the run that it replaced."""
        return self.listing(f"{_run(run_id)}/diff", against=against)

    def list_runs(self, source_id: Id) -> Listing[shapes.Run]:
        """Newest first."""
        return self.listing(path_of("/v1/sources/{source_id}/runs", source_id=source_id))

    def list_run_observations(self, run_id: Id) -> Listing[shapes.Observation]:
        """In the order of the source, with evidence."""
        return self.listing(f"{_run(run_id)}/observations")

    def read_run_text(self, run_id: Id, *, start: int = 0) -> Iterator[bytes]:
        """The text that the run's evidence points into, in UTF-8, from the byte `start` on."""
        return self.download(f"{_run(run_id)}/text", start=start)


def is_active(run: shapes.Run) -> bool:
    return run["status"] in ("pending", "running")


def _run(run_id: Id) -> str:
    return path_of("/v1/runs/{run_id}", run_id=run_id)
