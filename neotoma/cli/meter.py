"""Progress: a live bar on a terminal, and a line for each step anywhere else. Both go to standard error."""

from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from neotoma.cli.terminal import console, printable


class Meter:
    def __init__(self) -> None:
        self._console = console(stderr=True)
        columns = (SpinnerColumn(), BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn())
        self._bar = Progress(
            *columns,
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("")
        self._last_line = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def step(self, number: int, total: int, text: str) -> None:
        self._bar.update(self._task, completed=number, total=total, description=printable(text))
        self._bar.start()
        line = f"[{number}/{total}] {printable(text)}"
        if not self._console.is_terminal and line != self._last_line:
            self._console.print(line, soft_wrap=True)
        self._last_line = line

    def detail(self, text: str) -> None:
        """Too passing for a log. Any thread may call it."""
        self._bar.update(self._task, description=printable(text))

    def clear(self) -> None:
        """Before anything else is printed. The next step brings the bar back."""
        if self._console.is_terminal:
            self._bar.stop()
