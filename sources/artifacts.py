"""Derived bytes in the store, reached through a pointer that is checked on every read."""

import hashlib
import logging
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sources.spool import scratch_folder
from sources.storage import store
from tenants.errors import Code, NeotomaError

logger = logging.getLogger(__name__)

RETRY_AFTER_SECONDS = 0.2

Result = TypeVar("Result")


@dataclass(frozen=True)
class Pointer:
    """`path` is a key in the store, and `hash` the SHA-256 of what must be there."""

    path: str
    hash: str
    size_bytes: int


def put_file(prefix: str, path: Path) -> Pointer:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    pointer = Pointer(f"{prefix}/{digest}", digest, path.stat().st_size)
    try:
        store().put_file(pointer.path, path)
    except OSError as error:
        raise _unavailable(error) from error
    return pointer


def put_bytes(prefix: str, content: bytes) -> Pointer:
    with scratch_folder() as folder:
        (folder / "artifact").write_bytes(content)
        return put_file(prefix, folder / "artifact")


def read_bytes(pointer: Pointer, kind: str, owner_id: object) -> bytes:
    def read() -> bytes:
        content = b"".join(store().read_range(pointer.path))
        _check(pointer, hashlib.sha256(content).hexdigest())
        return content

    return _resolve(read, pointer, kind, owner_id)


def stream(
    pointer: Pointer, kind: str, owner_id: object, start: int = 0, length: int | None = None
) -> Generator[bytes]:
    """For a download, whose hash cannot be known before it is sent. The client gets the hash to check."""
    return _resolve(lambda: store().read_range(pointer.path, start, length), pointer, kind, owner_id)


def as_file(pointer: Pointer, kind: str, owner_id: object, spare_path: Path) -> Path:
    """A file with the bytes, to read only: the store's own if it is local, else a copy at `spare_path`."""

    def fetch() -> Path:
        path = store().local_path(pointer.path)
        if path is None:
            path = spare_path
            with path.open("wb") as copy:
                copy.writelines(store().read_range(pointer.path))
        with path.open("rb") as file:
            _check(pointer, hashlib.file_digest(file, "sha256").hexdigest())
        return path

    return _resolve(fetch, pointer, kind, owner_id)


def _check(pointer: Pointer, digest: str) -> None:
    if digest != pointer.hash:
        raise FileNotFoundError(f"The stored bytes have the hash {digest}.")


def _resolve(attempt: Callable[[], Result], pointer: Pointer, kind: str, owner_id: object) -> Result:
    """Try twice. Bytes that are gone or altered are a `SYSTEM_ERROR`; a store that is down is `UNAVAILABLE`."""
    try:
        return attempt()
    except OSError:
        time.sleep(RETRY_AFTER_SECONDS)
    try:
        return attempt()
    except FileNotFoundError as error:
        logger.error(
            "A pointer does not resolve: type=%s id=%s path=%s hash=%s", kind, owner_id, pointer.path, pointer.hash
        )
        raise NeotomaError(
            Code.SYSTEM_ERROR, f"The stored {kind} is missing or damaged. The operator's log has the details."
        ) from error
    except OSError as error:
        raise _unavailable(error) from error


def _unavailable(error: OSError) -> NeotomaError:
    logger.warning("The store failed: %s", error)
    return NeotomaError(Code.UNAVAILABLE, "Storage is not available now. Try again later.")
