"""The client that calls the operations in this process."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any
from uuid import UUID

from interpretation.ingest import IngestOptions, ingest
from interpretation.runs import list_run_observations, list_runs
from interpretation.starting import reinterpret
from interpretation.waiting import wait_for_run
from neotoma import presenters, shapes
from neotoma.accounts import standing_tenant
from neotoma.embedded.processes import role, stop_roles
from neotoma.embedded.stack import LocalStack
from neotoma.embedded.supervisor import Child
from neotoma.operations.presence import a_worker_answers
from sources.queries import list_sources
from tenants import broker
from tenants.errors import Code, NeotomaError
from tenants.paging import PageRequest, every_row
from tenants.scope import Actor

MAX_FAILED_STARTS = 3


class LocalClient:
    """`while_waiting` is called whenever a run has been found unfinished."""

    def __init__(self, actor: Actor, while_waiting: Callable[[], None] = lambda: None) -> None:
        self._actor = actor
        self._while_waiting = while_waiting

    def ingest(self, content: Iterable[bytes], byte_size: int, options: Mapping[str, Any]) -> shapes.Ingested:
        result = ingest(actor=self._actor, content=content, options=IngestOptions.given(options), byte_size=byte_size)
        return presenters.ingested(self._actor, result)

    def children(self, source_id: str) -> Iterator[shapes.Source]:
        rows = every_row(partial(list_sources, actor=self._actor, parent_source_id=UUID(source_id)))
        return map(presenters.source, rows)

    def latest_run(self, source_id: str) -> shapes.Run | None:
        rows = list_runs(actor=self._actor, source_id=UUID(source_id), page=PageRequest(limit=1)).rows
        return presenters.run(self._actor, rows[0]) if rows else None

    def reinterpret(self, source_id: str, config: Mapping[str, Any] | None) -> shapes.Run:
        run = reinterpret(actor=self._actor, source_id=UUID(source_id), interpretation_config=config)
        return presenters.run(self._actor, run)

    def wait_for_run(self, run_id: str, seconds: float) -> shapes.Run:
        self._while_waiting()
        return presenters.run(self._actor, wait_for_run(actor=self._actor, run_id=UUID(run_id), seconds=seconds))

    def observations(self, run_id: str) -> Iterator[shapes.Observation]:
        rows = every_row(partial(list_run_observations, actor=self._actor, run_id=UUID(run_id)))
        return map(presenters.observation, rows)


class _OwnWorkers:
    """A worker and a scheduler for as long as a command needs them, started only if no other worker answers."""

    def __init__(self, stack: LocalStack) -> None:
        self._stack = stack
        self._children: list[Child] = []

    def ensure(self) -> None:
        self._stack.tend()
        if not self._children:
            if "valkey" not in self._stack.parts and not broker.is_reachable():
                raise NeotomaError(
                    Code.UNAVAILABLE, "The broker is down; check REDIS_URL. The files will be read when it is back."
                )
            if a_worker_answers(0.01 if self._stack.started_broker else 1):
                return
            self._children = [role(name, log=self._stack.layout.log_file(name)) for name in ("worker", "scheduler")]
        for child in self._children:
            child.tend()
            if child.quick_deaths >= MAX_FAILED_STARTS:
                raise NeotomaError(
                    Code.UNAVAILABLE, f"The {child.service.name} does not start. See {child.service.log}."
                )

    def stop(self) -> None:
        """At once. If the worker has another command's run, that command finds no worker and starts its own."""
        stop_roles(self._children, patient=False)


@contextmanager
def local_client(stack: LocalStack) -> Iterator[LocalClient]:
    workers = _OwnWorkers(stack)
    try:
        yield LocalClient(standing_tenant(), workers.ensure)
    finally:
        workers.stop()
