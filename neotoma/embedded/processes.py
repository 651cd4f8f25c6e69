"""Our own roles as supervised children."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from neotoma.embedded.supervisor import SUPERVISED, Child, Service, die_with_supervisor, stop_all

MAX_FAILED_STARTS = 3


def role(name: str, *, log: Path) -> Child:
    """A new interpreter, for a caller that may have threads."""
    options = {"env": {**os.environ, SUPERVISED: "1"}}
    return Child(Service(name, [sys.executable, "-P", "-m", "neotoma", name], log, options=options))


def forked_role(name: str, main: Callable[[], int | None], descriptors: Sequence[int] = ()) -> Child:
    """A copy of this process, at every start. See `Fork` for what that asks of the caller."""

    def run() -> int | None:
        from neotoma.roles import entitle

        os.environ |= {SUPERVISED: "1", "NEOTOMA_ROLE": name}
        # On SIGHUP, Celery runs these arguments anew.
        sys.argv[1:] = [name]
        die_with_supervisor()
        entitle(name)
        return main()

    return Child(Service(name, run, options={"descriptors": descriptors}))


def stop_roles(children: Sequence[Child], *, patient: bool) -> None:
    """A run that the stop cuts off has not failed, so it goes back into the queue."""
    from django.db import Error

    from interpretation.sweeps import take_back_runs

    workers = [child.process.pid for child in children if child.service.name == "worker" and child.process]
    stop_all(children, patient=patient)
    with suppress(Error):
        for pid in workers:
            take_back_runs(pid)
