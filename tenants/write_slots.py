"""Sharing a process's pooled connections fairly.

A write can wait long for its tenant's locks, and keeps its connection meanwhile. So each tenant's writes get only a
few connections, and all writes together leave some for reads. The rest wait here, where waiting costs nobody else.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from uuid import UUID

from tenants.errors import Code, NeotomaError

_changed = threading.Condition()
_taken: Counter[UUID] = Counter()


@contextmanager
def write_slot(user_id: UUID, pool_size: int, seconds: float, before_waiting: Callable[[], None]) -> Iterator[None]:
    def is_free() -> bool:
        return _taken[user_id] < max(1, pool_size // 3) and _taken.total() < max(1, pool_size * 4 // 5)

    with _changed:
        if not is_free():
            before_waiting()
            if not _changed.wait_for(is_free, seconds):
                raise NeotomaError(Code.UNAVAILABLE, "Earlier writes are still going on. Try again shortly.")
        _taken[user_id] += 1
    try:
        yield
    finally:
        with _changed:
            _taken[user_id] -= 1
            if not _taken[user_id]:
                del _taken[user_id]
            _changed.notify_all()
