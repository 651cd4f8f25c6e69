"""File operations that survive a power cut."""

import errno
import os
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO
from uuid import uuid4

CHUNK_BYTES = 1024 * 1024
_CANNOT_LINK = (errno.EXDEV, errno.EPERM, errno.ENOTSUP, errno.EMLINK)


def sync(path: Path) -> None:
    """Flush a file's bytes, or a folder's list of names, to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        sync(folder.parent)


def start_flushing(file: IO[bytes], start: int = 0) -> None:
    """Have the disk begin on what was written from `start` on, so that a later `sync` finds little left to do."""
    file.flush()
    # Linux takes this advice by writing the pages out. It drops none that are still being written.
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), start, 0, os.POSIX_FADV_DONTNEED)


def place(file: Path, target: Path, on_progress: Callable[[], None] | None = None) -> None:
    """Give `target` the bytes of `file`, atomically and durably. Within one file system nothing is copied."""
    sync(file)
    place_all({target: file}, on_progress)


def place_all(files_by_target: Mapping[Path, Path], on_progress: Callable[[], None] | None = None) -> None:
    """The same for files that are flushed already. Each folder is flushed once."""
    folders = {target.parent for target in files_by_target}
    for folder in folders:
        make_folder(folder)
    for target, file in files_by_target.items():
        try:
            os.link(file, target)
        except OSError as error:
            if error.errno not in (errno.EEXIST, *_CANNOT_LINK):
                raise
            _replace(file, target, on_progress or (lambda: None))
    for folder in folders:
        sync(folder)


def _replace(file: Path, target: Path, on_progress: Callable[[], None]) -> None:
    staged = target.with_name(f".{uuid4().hex}.part")
    try:
        try:
            os.link(file, staged)
        except OSError as error:
            if error.errno not in _CANNOT_LINK:
                raise
            _copy(file, staged, on_progress)
            sync(staged)
        staged.replace(target)
    finally:
        staged.unlink(missing_ok=True)


def _copy(file: Path, target: Path, on_progress: Callable[[], None]) -> None:
    with target.open("xb") as copy:
        for chunk in read_range(file):
            copy.write(chunk)
            on_progress()


def discard(path: Path) -> None:
    """For a file that no row names any more. If it cannot be removed now, the sweep will see to it."""
    with suppress(OSError):
        path.unlink()


def read_range(path: Path, start: int = 0, length: int | None = None) -> Generator[bytes]:
    """The file is opened at once, and closed with the iterator."""
    stream = path.open("rb", buffering=0)
    stream.seek(start)
    return chunks_of(stream, length)


def chunks_of(stream: IO[bytes], length: int | None = None) -> Generator[bytes]:
    """Takes the stream over: it is closed with the iterator, even one that is never read."""

    def chunks(left: int | None) -> Generator[bytes]:
        with stream:
            yield b""
            while chunk := stream.read(CHUNK_BYTES if left is None else min(CHUNK_BYTES, left)):
                left = None if left is None else left - len(chunk)
                yield chunk

    started = chunks(length)
    next(started)
    return started
