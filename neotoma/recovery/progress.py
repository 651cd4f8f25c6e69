"""How a long operation tells of its progress, and spreads its transfers over threads."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Literal, TypeVar

THREADS = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


class Progress:
    """This one shows nothing. `advance` may be called from any thread."""

    def stage(self, name: str, total: int | None = None, unit: Literal["bytes", "items"] = "bytes") -> None:
        """Ends the stage before it."""

    def step(self, name: str) -> None:
        """A part of the stage, with a count of its own. There may be too many of these to give each a line."""

    def advance(self, amount: int) -> None:
        """So much more of the stage is done."""


SILENT = Progress()


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result]:
    """Like `map`, and it reads only a little ahead. Once it has raised or is closed, no `work` is running any more."""
    threads = ThreadPoolExecutor(THREADS)
    started: deque[Future[Result]] = deque()
    try:
        for item in items:
            started.append(threads.submit(work, item))
            if len(started) > 4 * THREADS:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
    finally:
        threads.shutdown(cancel_futures=True)
