"""Previews of sources, in the spool. Each can be made again, so the least recently used go when there are too many."""

import os
from contextlib import suppress
from pathlib import Path
from typing import IO

from django.conf import settings

from sources import files, spool
from sources.models import Source


def find(source: Source, key: str) -> IO[bytes] | None:
    """Opened, so that it can still be read if it is dropped meanwhile."""
    path = _path(source, key)
    try:
        os.utime(path)
        return path.open("rb")
    except FileNotFoundError:
        return None


def keep(source: Source, key: str, made: Path) -> IO[bytes]:
    """Move a file from the spool's scratch space into the cache, and open it."""
    files.sync(made)
    preview = made.open("rb")
    made.replace(_path(source, key))
    _trim()
    return preview


def forget(source: Source) -> None:
    for path in spool.folder("previews").glob(_path(source, "*").name):
        path.unlink(missing_ok=True)


def _path(source: Source, key: str) -> Path:
    return spool.folder("previews") / f"{source.user_id}.{source.id}.{key}"


def _trim() -> None:
    entries = []
    for path in spool.folder("previews").iterdir():
        with suppress(FileNotFoundError):
            status = path.stat()
            entries.append((status.st_mtime_ns, status.st_size, path))
    room = settings.PREVIEW_CACHE_BYTES
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            path.unlink(missing_ok=True)
