"""A worker and a scheduler for as long as a local client needs them, started only if no other worker answers."""

import threading
import time
from typing import Self

from neotoma.embedded.processes import MAX_FAILED_STARTS, role, stop_roles
from neotoma.embedded.serve_lock import seems_served
from neotoma.embedded.stack import LocalStack
from neotoma.embedded.supervisor import Child
from neotoma.operations.presence import a_worker_answers
from tenants import broker
from tenants.errors import Code, NeotomaError

RECHECK_SECONDS = 1.5


class OwnWorkers:
    def __init__(self, stack: LocalStack) -> None:
        self._stack = stack
        self._children: list[Child] = []
        self._lock = threading.Lock()
        self._due_at = 0.0
        # No worker can have found a broker that was started just now.
        self._alone = stack.started_broker

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """At once. If the worker has another command's run, that command finds no worker and starts its own."""
        with self._lock:
            self._due_at = float("inf")
            stop_roles(self._children, patient=False)

    def ensure(self) -> None:
        """Cheap enough to call for every run, from any thread."""
        with self._lock:
            if time.monotonic() >= self._due_at:
                self._tend()
                self._due_at = time.monotonic() + RECHECK_SECONDS

    def _tend(self) -> None:
        self._stack.tend()
        if not self._children:
            if "valkey" not in self._stack.parts and not broker.is_reachable():
                raise NeotomaError(
                    Code.UNAVAILABLE, "The broker is down; check REDIS_URL. The files will be read when it is back."
                )
            # A server's worker may be slow to answer, or be restarting, but it will come.
            if a_worker_answers(0.01 if self._alone else 15 if seems_served(self._stack.layout) else 1):
                self._alone = False
                return
            self._children = [role(name, log=self._stack.layout.log_file(name)) for name in ("worker", "scheduler")]
        for child in self._children:
            child.tend()
            if child.quick_deaths >= MAX_FAILED_STARTS:
                raise NeotomaError(
                    Code.UNAVAILABLE, f"The {child.service.name} does not start. See {child.service.log}."
                )
