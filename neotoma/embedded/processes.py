"""Our own roles as supervised children."""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from neotoma.embedded.supervisor import SUPERVISED, Child, Service, stop_all


def role(
    name: str,
    *arguments: str,
    log: Path | None = None,
    environment: Mapping[str, str] | None = None,
    descriptors: Sequence[int] = (),
) -> Child:
    options = {"env": {**os.environ, **(environment or {}), SUPERVISED: "1"}, "pass_fds": descriptors}
    return Child(Service(name, [sys.executable, "-P", "-m", "neotoma", name, *arguments], log, options=options))


def stop_roles(children: Sequence[Child], *, patient: bool) -> None:
    """A run that the stop cuts off has not failed, so it goes back into the queue."""
    from django.db import Error

    from interpretation.sweeps import take_back_runs

    workers = [child.process.pid for child in children if child.service.name == "worker" and child.process]
    stop_all(children, patient=patient)
    with suppress(Error):
        for pid in workers:
            take_back_runs(pid)
