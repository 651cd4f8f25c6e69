"""Waiting for what workers do."""

import time
from collections.abc import Callable
from contextlib import suppress

from neotoma.client.routes import Item, Routes
from tenants.errors import NeotomaError

POLL_SECONDS = 2.0


class Waiting(Routes):
    def _poll(self, state: Item, path: str, is_busy: Callable[[Item], bool], seconds: float) -> Item:
        deadline = time.monotonic() + seconds
        if is_busy(state) and seconds <= 0:
            # The work is safe in the queue, so the lack of a worker is news only for whoever waits for it.
            with suppress(NeotomaError):
                self._attend()
        while is_busy(state) and (left := deadline - (asked_at := time.monotonic())) > 0:
            self._attend()
            state = self.call("GET", path, query={"wait": round(min(left, POLL_SECONDS), 3)})
            if is_busy(state):
                # The answer comes at once for a paused job, and from a server with too many waiters.
                self._pause(asked_at + min(left, POLL_SECONDS / 2) - time.monotonic())
        return state

    def _attend(self) -> None:
        """There is work for a worker. A server has its own."""
