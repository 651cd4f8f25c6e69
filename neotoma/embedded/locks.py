"""File locks. The kernel drops one when its holder dies, however it dies, so none is ever stale."""

import fcntl
import os
from pathlib import Path


class Lock:
    """A lock file that can also hold a short note from its holder."""

    def __init__(self, file: Path | int) -> None:
        self.descriptor = file if isinstance(file, int) else os.open(file, os.O_RDWR | os.O_CREAT, 0o600)

    def __enter__(self) -> "Lock":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        os.close(self.descriptor)

    def try_exclusive(self) -> bool:
        try:
            fcntl.flock(self.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def wait_exclusive(self) -> None:
        fcntl.flock(self.descriptor, fcntl.LOCK_EX)

    def wait_shared(self) -> None:
        fcntl.flock(self.descriptor, fcntl.LOCK_SH)

    def read(self) -> str:
        return os.pread(self.descriptor, 65536, 0).decode(errors="replace")

    def write(self, note: str) -> None:
        os.ftruncate(self.descriptor, 0)
        os.pwrite(self.descriptor, note.encode(), 0)
