"""Having previews made. A web process never parses a file itself: it keeps a few sandboxes of its own for that."""

import hashlib
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any
from uuid import UUID

import orjson
from django.conf import settings

from interpretation.sandbox.client import Sandbox
from interpretation.sandbox.previews import PREVIEW_FILE
from interpretation.steps.reading import sandbox_job
from interpretation.steps.versions import reading_version
from sources import preview_cache
from sources.models import Source, StorageStatus
from sources.spool import scratch_folder
from tenants.errors import Code, NeotomaError
from tenants.scope import release_connection

SANDBOXES = 2
IDLE_SECONDS = 120


class _Sandboxes:
    """A tenant has one at a time, so that no one's slow file holds up everyone else. Idle ones are stopped."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._idle: list[Sandbox] = []
        self._busy: set[UUID] = set()
        self._timer: threading.Timer | None = None

    @contextmanager
    def one_for(self, user_id: UUID) -> Iterator[Sandbox]:
        with self._changed:
            if not self._changed.wait_for(lambda: self._has_room(user_id), settings.LOCK_TIMEOUT):
                raise NeotomaError(Code.UNAVAILABLE, "Other documents are being drawn. Try again in a moment.")
            self._busy.add(user_id)
            sandbox = self._idle.pop() if self._idle else Sandbox(settings.RUN_MEMORY_BYTES)
        try:
            yield sandbox
        finally:
            with self._changed:
                self._busy.remove(user_id)
                self._idle.append(sandbox)
                self._changed.notify_all()
                self._restart_timer()

    def _has_room(self, user_id: UUID) -> bool:
        return user_id not in self._busy and len(self._busy) < SANDBOXES

    def _restart_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(IDLE_SECONDS, self._stop_idle)
        self._timer.daemon = True
        self._timer.start()

    def _stop_idle(self) -> None:
        with self._changed:
            while self._idle:
                self._idle.pop().stop()


_sandboxes = _Sandboxes()


def key_of(wanted: Mapping[str, Any]) -> str:
    return hashlib.sha256(orjson.dumps([wanted, reading_version()])).hexdigest()[:24]


def open_preview(source: Source, wanted: Mapping[str, Any]) -> IO[bytes]:
    """From the cache, or made now. Call it outside any transaction."""
    _require_showable(source)
    key = key_of(wanted)
    if kept := preview_cache.find(source, key):
        return kept
    release_connection()
    with _sandboxes.one_for(source.user_id) as sandbox, scratch_folder() as folder:
        # The request that this one waited for may have wanted the same.
        if kept := preview_cache.find(source, key):
            return kept
        job = sandbox_job(source, folder) | {"preview": wanted}
        deadline = time.monotonic() + settings.PREVIEW_TIMEOUT
        sandbox.run(job, lambda: _check(deadline))
        return preview_cache.keep(source, key, folder / PREVIEW_FILE)


def _require_showable(source: Source) -> None:
    source.require_bytes()
    if source.storage_status != StorageStatus.UPLOADED:
        raise NeotomaError(Code.STORAGE_PENDING, "The file can be shown once it is in storage.")
    if source.byte_size > settings.MAX_INTERPRET_BYTES:
        raise NeotomaError(Code.LIMIT_EXCEEDED, "The file is too large to show here.")


def _check(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise NeotomaError(Code.LIMIT_EXCEEDED, "Drawing this file takes too long (`NEOTOMA_PREVIEW_TIMEOUT`).")
