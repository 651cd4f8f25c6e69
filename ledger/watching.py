"""Waiting for a tenant's ledger to grow.

Writers announce nothing, so they pay nothing for it, and the broker plays no part. While anyone waits, one thread of
the process reads the heads of their chains, all in one query.
"""

import threading
import time
from contextlib import suppress
from uuid import UUID

from django.db import Error, connection

from ledger.models import Head
from tenants.scope import operator_transaction, release_connection

LOOK_EVERY_SECONDS = 0.1

_lock = threading.Lock()
_waiting: dict[threading.Event, tuple[UUID, int]] = {}
_watcher: threading.Thread | None = None


def wait_for_growth(user_id: UUID, sequence: int, seconds: float) -> None:
    """Returns once there is an event after `sequence`, or the time is up. Holds no database connection meanwhile."""
    global _watcher
    release_connection()
    news = threading.Event()
    with _lock:
        _waiting[news] = (user_id, sequence)
        if _watcher is None or not _watcher.is_alive():
            _watcher = threading.Thread(target=_watch, name="ledger-watcher", daemon=True)
            _watcher.start()
    try:
        news.wait(seconds)
    finally:
        with _lock:
            del _waiting[news]


def _watch() -> None:
    global _watcher
    while True:
        time.sleep(LOOK_EVERY_SECONDS)
        with _lock:
            waiting = dict(_waiting)
            if not waiting:
                _watcher = None
                break
        # Waiters sit an outage out. If it outlasts one of them, that one's own last look reports it.
        with suppress(Error):
            heads = _heads({user_id for user_id, _ in waiting.values()})
            for news, (user_id, sequence) in waiting.items():
                if heads.get(user_id, 0) > sequence:
                    news.set()
    connection.close()


def _heads(tenants: set[UUID]) -> dict[UUID, int]:
    try:
        with operator_transaction():
            return dict(Head.objects.filter(user_id__in=tenants).values_list("user_id", "sequence"))
    finally:
        release_connection()
