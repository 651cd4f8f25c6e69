"""The lock that gives a data folder to one `neotoma serve`, and what its note tells other commands."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psutil

from neotoma.embedded.layout import Layout
from neotoma.embedded.locks import Lock
from tenants.errors import Code, NeotomaError

# A process's start is known only from the time of boot, which is rounded.
_CLOCK_SLACK_SECONDS = 2


@contextmanager
def sole_server(layout: Layout) -> Iterator[Callable[[str], None]]:
    """Gives a function that notes the server's URL."""
    with Lock(layout.run_file("serve")) as lock:
        if not lock.try_exclusive():
            raise NeotomaError(
                Code.UNAVAILABLE,
                f"The data folder {layout.root} is in use by another `neotoma serve` ({lock.read() or 'starting'}). "
                "Stop that one, or set NEOTOMA_DATA_DIR to another folder.",
            )
        lock.write(f"process {os.getpid()}")
        yield lambda url: lock.write(f"process {os.getpid()}, at {url}")


def last_url(layout: Layout) -> str:
    """Empty if the folder was never served."""
    return _note(layout).partition(", at ")[2]


def seems_served(layout: Layout) -> bool:
    """Judged by the process id, because trying the lock could turn away a server that is just starting."""
    found = re.match(r"process (\d+)", _note(layout))
    noted_at = layout.run_file("serve").stat().st_mtime
    try:
        # A process that began after the note was written has only inherited the id.
        return found is not None and psutil.Process(int(found[1])).create_time() < noted_at + _CLOCK_SLACK_SECONDS
    except psutil.Error:
        return False


def _note(layout: Layout) -> str:
    with Lock(layout.run_file("serve")) as lock:
        return lock.read()
