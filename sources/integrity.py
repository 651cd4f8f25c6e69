"""Hashing stored bytes again."""

import hashlib
from contextlib import closing
from functools import partial
from pathlib import Path

from blake3 import blake3

from sources import files
from sources.artifacts import Pointer
from sources.storage import store
from sources.storage.watchdog import Report, as_patient_as_fits


def fault_of(pointer: Pointer, *, blake3_hash: str | None = None, spooled: Path | None = None) -> str | None:
    """What is wrong with the object, or with the `spooled` file that stands in for it, as the rest of a sentence.

    Raises `OSError` if the store is down. One object that it cannot read while it is up is a fault.
    """
    compare = partial(as_patient_as_fits, partial(compare_stored, pointer, blake3_hash, spooled))
    try:
        return compare()
    except TimeoutError:
        raise
    except OSError:
        _require_store()
    try:
        return compare()
    except TimeoutError:
        raise
    except OSError as error:
        _require_store()
        return unreadable(error)


def unreadable(error: OSError) -> str:
    """Without the file's name, which would tell a client where it is stored."""
    return f"cannot be read ({error.strerror or str(error).removesuffix('.')})"


def _require_store() -> None:
    as_patient_as_fits(lambda report: store().check_health())


def compare_stored(pointer: Pointer, blake3_hash: str | None, spooled: Path | None, report: Report) -> str | None:
    """One attempt at `fault_of`."""
    try:
        chunks = files.read_range(spooled) if spooled else store().read_range(pointer.path)
    except FileNotFoundError:
        return f"is missing from the {'spool' if spooled else 'store'}"
    sha256, second, size = hashlib.sha256(), blake3(), 0
    with closing(chunks):
        for chunk in chunks:
            report()
            sha256.update(chunk)
            second.update(chunk)
            size += len(chunk)
    if size != pointer.size_bytes:
        return f"has {size:,} bytes, and should have {pointer.size_bytes:,}"
    if sha256.hexdigest() != pointer.hash:
        return f"has the SHA-256 {sha256.hexdigest()}, and should have {pointer.hash}"
    if blake3_hash not in (None, second.hexdigest()):
        return f"has the BLAKE3 {second.hexdigest()}, and should have {blake3_hash}"
    return None
