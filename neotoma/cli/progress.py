"""Showing a long command's progress on standard error: a bar on a terminal, and an occasional line in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import rich.progress as bars

from neotoma.cli.terminal import console
from neotoma.recovery.progress import Progress
from tenants.sizes import readable_size

SECONDS_BETWEEN_LINES = 10


@contextmanager
def shown_progress() -> Iterator[Progress]:
    screen = console(stderr=True)
    columns = (bars.SpinnerColumn(), bars.BarColumn(20), bars.TimeElapsedColumn(), "{task.description}")
    # Results that are sent to a file must not be drawn above the bar instead.
    with bars.Progress(
        *columns, console=screen, transient=True, redirect_stdout=sys.stdout.isatty(), disable=not screen.is_terminal
    ) as bar:
        yield _Shown(bar)


class _Shown(Progress):
    def __init__(self, bar: bars.Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("Starting", total=None)
        self._lock = threading.Lock()
        self._name, self._unit, self._done, self._next_line = "", "bytes", 0, 0.0
        self._step = ""
        self._total: int | None = None

    def stage(self, name: str, total: int | None = None, unit: Literal["bytes", "items"] = "bytes") -> None:
        self._name, self._total, self._unit, self._done = name, total, unit, 0
        self._step = ""
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(name, total=total)
        self._print(name)

    def step(self, name: str) -> None:
        self._step, self._done = f", {name}", 0
        self.advance(0)

    def advance(self, amount: int) -> None:
        written = readable_size if self._unit == "bytes" else "{:,}".format
        with self._lock:
            self._done += amount
            text = f"{self._name}{self._step}: {written(self._done)}" + (
                f" of {written(self._total)}" if self._total else ""
            )
            self._bar.update(self._task, completed=self._done, description=text)
            if time.monotonic() > self._next_line:
                self._print(text)

    def _print(self, text: str) -> None:
        self._next_line = time.monotonic() + SECONDS_BETWEEN_LINES
        if self._bar.disable:
            self._bar.console.print(text)
