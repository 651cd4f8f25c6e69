"""Keeping a request's patience with a store short, however long the store's own timeouts are."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from django.conf import settings

Result = TypeVar("Result")
Report = Callable[[], None]

# An abandoned call keeps its thread until the store's timeout ends it. This bounds how many can pile up.
_slots = threading.BoundedSemaphore(256)


def while_progressing(work: Callable[[Report], Result]) -> Result:
    """Run `work` for as long as it keeps calling its argument, and raise `TimeoutError` once it falls silent.

    Abandoned work is stopped at its next report, so it must be safe to finish or fail unobserved.
    """
    last_report = time.monotonic()
    abandoned = False
    outcome: Future[Result] = Future()

    def report() -> None:
        nonlocal last_report
        if abandoned:
            raise TimeoutError("Nobody waits for this transfer any more.")
        last_report = time.monotonic()

    def run() -> None:
        try:
            outcome.set_result(work(report))
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            _slots.release()

    if not _slots.acquire(blocking=False):
        raise TimeoutError("Too many calls to the store are still waiting for an answer.")
    threading.Thread(target=run, name="store", daemon=True).start()
    while not outcome.done():
        left = last_report + settings.STORE_PATIENCE - time.monotonic()
        if left <= 0:
            abandoned = True
            raise TimeoutError(f"The store made no progress for {settings.STORE_PATIENCE:g} s.")
        wait([outcome], left)
    return outcome.result()


def as_patient_as_fits(work: Callable[[Report], Result]) -> Result:
    """For code that both requests and workers run. A worker leaves it to the store's own timeouts."""
    return while_progressing(work) if settings.SERVES_REQUESTS else work(lambda: None)
