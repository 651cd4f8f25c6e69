"""Spreading transfers over threads."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

THREADS = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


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


def do_in_parallel(work: Callable[[Item], None], items: Iterable[Item]) -> None:
    with closing(in_parallel(work, items)) as done:
        for _ in done:
            pass
