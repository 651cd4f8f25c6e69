"""Waiting for a run or a job. A waiter holds no database connection, and all share one subscription to the broker."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar
from uuid import UUID

import redis

from interpretation.models import ACTIVE, Run
from interpretation.runs import get_run
from ledger.waiters import place_to_wait
from tenants import broker
from tenants.scope import Actor, release_connection

CHANNEL = "neotoma:run-ended"
# An announcement can be lost, so a waiter looks for itself this often.
RECHECK_SECONDS = 2.0

State = TypeVar("State")


def announce_end(run_id: UUID) -> None:
    broker.if_reachable(lambda: broker.client().publish(CHANNEL, run_id.hex))


def wait_for_run(*, actor: Actor, run_id: UUID, seconds: float) -> Run:
    """The run once it has ended, or as it is when the time is up."""
    look = partial(get_run, actor=actor, run_id=run_id)
    return wait_for(run_id, look, lambda run: run.status not in ACTIVE, seconds)


def wait_for(subject_id: UUID, look: Callable[[], State], is_over: Callable[[State], bool], seconds: float) -> State:
    """Each waiter takes a thread. When too many wait in this process, the answer comes at once."""
    if seconds <= 0:
        return look()
    deadline = time.monotonic() + seconds
    with place_to_wait() as granted, _listener.expecting(subject_id) as news:
        while True:
            state = look()
            left = deadline - time.monotonic()
            if is_over(state) or left <= 0 or not granted:
                return state
            release_connection()
            news.wait(min(left, RECHECK_SECONDS))
            news.clear()


class _Listener:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiters: dict[bytes, set[threading.Event]] = defaultdict(set)
        self._thread: threading.Thread | None = None

    @contextmanager
    def expecting(self, run_id: UUID) -> Iterator[threading.Event]:
        key, news = run_id.hex.encode(), threading.Event()
        with self._lock:
            self._waiters[key].add(news)
            if self._thread is None or not self._thread.is_alive():
                self._thread = threading.Thread(target=self._listen, name="run-listener", daemon=True)
                self._thread.start()
        try:
            yield news
        finally:
            with self._lock:
                self._waiters[key].discard(news)
                if not self._waiters[key]:
                    del self._waiters[key]

    def _listen(self) -> None:
        while True:
            with suppress(redis.RedisError, OSError), broker.client().pubsub() as subscription:
                subscription.subscribe(CHANNEL)
                while True:
                    if message := subscription.get_message(timeout=30):
                        # Anything may have been missed before a subscription began, so that wakes everyone.
                        self._wake(message["data"] if message["type"] == "message" else None)
            time.sleep(RECHECK_SECONDS)

    def _wake(self, key: bytes | None) -> None:
        with self._lock:
            for group in self._waiters.values() if key is None else [self._waiters.get(key, set())]:
                for news in group:
                    news.set()


_listener = _Listener()
