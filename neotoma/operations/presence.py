"""Whether workers and a scheduler are at work."""

import time
from dataclasses import dataclass
from typing import Any

from celery import current_app
from django.conf import settings

from tenants import broker

_LAST_SWEEP = "neotoma:last-sweep"


def note_sweep() -> None:
    broker.if_reachable(lambda: broker.client().set(_LAST_SWEEP, time.time()))


def last_sweep() -> float | None:
    noted = broker.if_reachable(lambda: broker.client().get(_LAST_SWEEP))
    return float(noted) if noted else None


def scheduler_is_sweeping() -> bool:
    return time.time() - (last_sweep() or 0) < 3 * settings.SWEEP_INTERVAL + 30


def a_worker_answers(seconds: float = 1.0, *, on_host: str | None = None) -> bool:
    pattern: dict[str, Any] = {"pattern": f"*@{on_host}", "matcher": "glob"} if on_host else {}
    return bool(
        broker.if_reachable(
            lambda: current_app.control.broadcast("ping", reply=True, timeout=seconds, limit=1, **pattern)
        )
    )


@dataclass(frozen=True)
class Worker:
    name: str
    processes: int
    uptime_seconds: int
    tasks_taken: int


def answering_workers(seconds: float = 1.0) -> list[Worker]:
    """It takes the whole time, since nothing says how many there should be."""
    inspector: Any = current_app.control.inspect(timeout=seconds)
    replies = broker.if_reachable(inspector.stats) or {}
    return [
        Worker(name, len(stats["pool"].get("processes", ())), stats["uptime"], sum(stats["total"].values()))
        for name, stats in sorted(replies.items())
        if "error" not in stats
    ]
