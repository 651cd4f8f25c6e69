"""Child processes that are restarted when they die, and that do not outlive their supervisor."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from neotoma.embedded.forking import Fork

SUPERVISED = "NEOTOMA_SUPERVISED"
MAX_LOG_BYTES = 10 * 1024 * 1024
# A child that lived this long starts again at once. One that keeps dying sooner waits longer each time.
STEADY_SECONDS = 10
MAX_BACKOFF_SECONDS = 5


@dataclass(frozen=True)
class Service:
    """A program, whose output goes to `log`, or a function to run in a fork. `options` are for `Popen` or `Fork`."""

    name: str
    command: Sequence[str] | Callable[[], int | None]
    log: Path | None = None
    stop_signal: signal.Signals = signal.SIGTERM
    grace_seconds: float = 5
    options: Mapping[str, Any] = field(default_factory=dict)


class Child:
    """One service, in a session of its own, so that Ctrl-C reaches only the supervisor and a signal can reach all
    that the service started."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self.process: subprocess.Popen[bytes] | Fork | None = None
        self.quick_deaths = 0
        self._started_at = self._restart_at = 0.0

    def tend(self) -> int | None:
        """Start it if it is due. Returns its exit status if it was just found dead."""
        now = time.monotonic()
        if self.process is None:
            if now >= self._restart_at:
                self._start()
            return None
        if (status := self.process.poll()) is not None:
            self._clear_up()
            self.quick_deaths = self.quick_deaths + 1 if now - self._started_at < STEADY_SECONDS else 0
            self._restart_at = now + min(MAX_BACKOFF_SECONDS, 0.1 * 2 ** min(self.quick_deaths, 10))
        return status

    def ask_to_stop(self) -> None:
        if self.process is not None:
            self.process.send_signal(self.service.stop_signal)

    def finish_stopping(self, deadline: float) -> None:
        if self.process is not None:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(max(0, deadline - time.monotonic()))
            self._clear_up()

    def _start(self) -> None:
        command = self.service.command
        self.process = Fork(command, **self.service.options) if callable(command) else self._execute(command)
        self._started_at = time.monotonic()

    def _execute(self, command: Sequence[str]) -> "subprocess.Popen[bytes]":
        log = self.service.log
        assert log is not None
        if log.exists() and log.stat().st_size > MAX_LOG_BYTES:
            log.replace(log.with_suffix(".old.log"))
        with log.open("ab") as output:
            return subprocess.Popen(
                command,
                # Never written to. It closes when we die, which is how `die_with_supervisor` knows.
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
                **self.service.options,
            )

    def _clear_up(self) -> None:
        assert self.process is not None
        with self.process, suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process = None


def stop_all(children: Sequence[Child], *, patient: bool = True) -> None:
    """Each gets its grace period to end by itself, unless we are not `patient`."""
    asked_at = time.monotonic()
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.finish_stopping(asked_at + (child.service.grace_seconds if patient else 0))


def stop_requested() -> threading.Event:
    """An event that Ctrl-C, a closed terminal and SIGTERM set, instead of ending the process."""
    requested = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: threading.Thread(target=requested.set).start())
    return requested


def die_with_supervisor() -> None:
    """Call first in a child. If the supervisor is killed, so is the child, with all that it started."""

    def watch(lifeline: int) -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    if os.environ.get(SUPERVISED) and os.getpgrp() == os.getpid():
        threading.Thread(target=watch, args=(os.dup(0),), name="lifeline", daemon=True).start()
