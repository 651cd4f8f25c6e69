"""A child that is a copy of this process, and so shares the memory of all the code that is loaded."""

import atexit
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, Self

_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


class Fork:
    """Like a `Popen` with a session of its own and a pipe for its input, but of a function.

    The caller must have no other thread and no connection. Of its files, the child keeps its output and `descriptors`.
    """

    def __init__(self, main: Callable[[], int | None], descriptors: Collection[int] = ()) -> None:
        self.returncode: int | None = None
        _flush()
        theirs, self._input = os.pipe()
        # Held back until the child has dropped our handlers, which would swallow a request to stop.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            self.pid = os.fork()
            if self.pid == 0:
                _run(main, theirs, descriptors)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            os.close(theirs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._input)
        self.wait()

    def poll(self) -> int | None:
        if self.returncode is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            if pid:
                self.returncode = os.waitstatus_to_exitcode(status)
        return self.returncode

    def wait(self, timeout: float = float("inf")) -> int:
        deadline = time.monotonic() + timeout
        while (status := self.poll()) is None:
            if time.monotonic() >= deadline:
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            time.sleep(0.01)
        return status

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)


def _run(main: Callable[[], int | None], standard_input: int, descriptors: Collection[int]) -> NoReturn:
    """Never returns into the parent's code, whose clean-up is the parent's. Nor does a process that `main` forks."""
    status = 1
    try:
        _detach(standard_input, descriptors)
        status = main() or 0
    except SystemExit as ending:
        status = ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        with suppress(BaseException):
            # Error reports and log lines are flushed by these.
            atexit._run_exitfuncs()
            _flush()
        os._exit(status)


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()


def _detach(standard_input: int, descriptors: Collection[int]) -> None:
    os.setsid()
    os.dup2(standard_input, 0)
    # A lock or a sibling's pipe that stayed open here would hide the parent's death.
    for descriptor in {int(path.name) for path in Path("/dev/fd").iterdir()} - {0, 1, 2, *descriptors}:
        with suppress(OSError):
            os.close(descriptor)
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
