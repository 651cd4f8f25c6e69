"""The cap on requests that wait. Each takes a thread of this process, and some threads must stay free for work."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings

_lock = threading.Lock()
_taken = 0


@contextmanager
def place_to_wait(share: float = 1.0) -> Iterator[bool]:
    """False if `share` of the places are taken already, and the caller must answer at once."""
    global _taken
    with _lock:
        granted = _taken < settings.MAX_WAITERS * share
        _taken += granted
    try:
        yield granted
    finally:
        with _lock:
            _taken -= granted
