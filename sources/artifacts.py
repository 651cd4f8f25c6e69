"""Derived bytes in the store, reached through a pointer that is checked on every read."""

import hashlib
import logging
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from sources.spool import scratch_folder
from sources.storage import store
from sources.storage.watchdog import as_patient_as_fits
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
        as_patient_as_fits(partial(store().put_file, pointer.path, path))
    except OSError as error:
        raise unavailable(error) from error
    return pointer


def put_bytes(prefix: str, content: bytes) -> Pointer:
    with scratch_folder() as folder:
        (folder / "artifact").write_bytes(content)
        return put_file(prefix, folder / "artifact")


def pointer_to(prefix: str, content: bytes) -> Pointer:
    """What `put_bytes` would return."""
    digest = hashlib.sha256(content).hexdigest()
    return Pointer(f"{prefix}/{digest}", digest, len(content))


def read_bytes(pointer: Pointer, kind: str, owner_id: object) -> bytes:
    return _resolve(lambda: b"".join(_verified(pointer, _open(pointer))), pointer, kind, owner_id)


def stream(
    pointer: Pointer, kind: str, owner_id: object, start: int = 0, length: int | None = None
) -> Generator[bytes]:
    """For a download. Whole bytes are hashed on the way, and their last chunk is held back until the hash is right.

    So a small object that was altered is an error, and a large one breaks off short of its length.
    """
    if (start, length) != (0, None):
        return _resolve(lambda: _open(pointer, start, length), pointer, kind, owner_id)

    def begin() -> tuple[bytes, Generator[bytes]]:
        chunks = _verified(pointer, _open(pointer))
        return next(chunks), chunks

    def finish(first: bytes, rest: Generator[bytes]) -> Generator[bytes]:
        yield first
        try:
            yield from rest
        except FileNotFoundError:
            _log_unresolved(pointer, kind, owner_id)
            raise

    return finish(*_resolve(begin, pointer, kind, owner_id))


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


def _open(pointer: Pointer, start: int = 0, length: int | None = None) -> Generator[bytes]:
    return as_patient_as_fits(lambda report: store().read_range(pointer.path, start, length))


def _verified(pointer: Pointer, chunks: Generator[bytes]) -> Generator[bytes]:
    with closing(chunks):
        held = next(chunks, b"")
        digest = hashlib.sha256(held)
        for chunk in chunks:
            yield held
            held = chunk
            digest.update(chunk)
    _check(pointer, digest.hexdigest())
    yield held


def _log_unresolved(pointer: Pointer, kind: str, owner_id: object) -> None:
    logger.error(
        "A pointer does not resolve: type=%s id=%s path=%s hash=%s", kind, owner_id, pointer.path, pointer.hash
    )


def _check(pointer: Pointer, digest: str) -> None:
    if digest != pointer.hash:
        raise FileNotFoundError(f"The stored bytes have the hash {digest}.")


def _resolve(attempt: Callable[[], Result], pointer: Pointer, kind: str, owner_id: object) -> Result:
    """Try twice. Bytes that are gone or altered are a `SYSTEM_ERROR`; a store that is down is `UNAVAILABLE`."""
    try:
        return attempt()
    except TimeoutError as error:
        raise unavailable(error) from error
    except OSError:
        time.sleep(RETRY_AFTER_SECONDS)
    try:
        return attempt()
    except FileNotFoundError as error:
        _log_unresolved(pointer, kind, owner_id)
        raise NeotomaError(
            Code.SYSTEM_ERROR, f"The stored {kind} is missing or damaged. The operator's log has the details."
        ) from error
    except OSError as error:
        raise unavailable(error) from error


def unavailable(error: OSError) -> NeotomaError:
    logger.warning("The store failed: %s", error)
    return NeotomaError(Code.UNAVAILABLE, "Storage is not available now. Try again later.")
