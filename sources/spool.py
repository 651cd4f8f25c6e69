"""The spool: bytes on the way to the store. In production it is a volume that all processes share.

- scratch/<tenant>.<id>     one request's or run's temporary file, or a folder of them
- pending/<tenant>.<id>     acknowledged bytes, for a row of the upload queue
- sessions/<tenant>.<id>    the bytes so far of a resumable upload
- previews/<tenant>.<id>.*  what the dashboard shows of a source, which can be made again
"""

import fcntl
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Literal
from uuid import UUID, uuid4

from django.conf import settings

from sources.files import discard, make_folder


def folder(name: Literal["scratch", "pending", "sessions", "previews"]) -> Path:
    path = Path(settings.DATA_DIR, "spool", name)
    make_folder(path)
    return path


@contextmanager
def scratch_folder(user_id: UUID | None = None) -> Iterator[Path]:
    """A private folder that goes when the block ends. A lock on it tells the sweep that its owner is alive."""
    path = folder("scratch") / (f"{user_id}.{uuid4().hex}" if user_id else uuid4().hex)
    path.mkdir(mode=0o700)
    try:
        with (path / "lock").open("wb") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


@contextmanager
def scratch_file(user_id: UUID) -> Iterator[Path]:
    """The same for one file, which is its own lock. Making and removing a folder can cost more than a small upload."""
    path = folder("scratch") / f"{user_id}.{uuid4().hex}"
    with path.open("xb", buffering=0) as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield path
        finally:
            discard(path)


def scratch_bytes(user_id: UUID) -> int:
    """What all of the tenant's uploads that are still arriving take up now, in every process."""
    total = 0
    for entry in folder("scratch").glob(f"{user_id}.*"):
        with suppress(FileNotFoundError):
            total += sum(path.stat().st_size for path in (entry.iterdir() if entry.is_dir() else [entry]))
    return total


def try_lock(file: IO[bytes]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def untouched_for(seconds: float, parent: Path) -> Iterator[Path]:
    cutoff = time.time() - seconds
    for path in parent.iterdir():
        with suppress(FileNotFoundError):
            # Not the modification time: a file that was just linked here keeps its old one.
            if path.stat().st_ctime < cutoff:
                yield path


def clear_dead_scratch(seconds: float) -> None:
    for path in untouched_for(seconds, folder("scratch")):
        is_folder = path.is_dir()
        with suppress(FileNotFoundError), (path / "lock" if is_folder else path).open("ab") as lock:
            if not try_lock(lock):
                continue
            if is_folder:
                shutil.rmtree(path, ignore_errors=True)
            else:
                discard(path)
