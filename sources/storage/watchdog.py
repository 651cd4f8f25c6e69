"""Keeping a request's patience with a store short, however long the store's own timeouts are."""

import threading
import time
from collections.abc import Callable

from django.conf import settings

# An abandoned call keeps its thread until the store's timeout ends it. This bounds how many can pile up.
_slots = threading.BoundedSemaphore(128)


def while_progressing(work: Callable[[Callable[[], None]], None]) -> None:
    """Run `work` for as long as it keeps calling its argument, and raise `TimeoutError` once it falls silent.

    Abandoned work is stopped at its next report, so it must be safe to finish or fail unobserved.
    """
    last_report = time.monotonic()
    abandoned = False
    failures: list[BaseException] = []

    def report() -> None:
        nonlocal last_report
        if abandoned:
            raise TimeoutError("Nobody waits for this transfer any more.")
        last_report = time.monotonic()

    def run() -> None:
        try:
            work(report)
        except BaseException as error:
            failures.append(error)
        finally:
            _slots.release()

    if not _slots.acquire(blocking=False):
        raise TimeoutError("Too many calls to the store are still waiting for an answer.")
    thread = threading.Thread(target=run, name="store", daemon=True)
    thread.start()
    while thread.is_alive():
        left = last_report + settings.STORE_PATIENCE - time.monotonic()
        if left <= 0:
            abandoned = True
            raise TimeoutError(f"The store made no progress for {settings.STORE_PATIENCE:g} s.")
        thread.join(left)
    if failures:
        raise failures[0]
