"""Putting an export's bytes into the store and the spool."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple
from uuid import UUID

from django.conf import settings

from neotoma.moving.file import ExportFile, Object, upload_key
from neotoma.moving.mapping import spool_path
from neotoma.recovery.collecting import is_intact
from neotoma.recovery.folder import SPOOL
from neotoma.recovery.parallel import do_in_parallel
from neotoma.recovery.progress import Progress
from sources import files, spool
from sources.storage import store

logger = logging.getLogger(__name__)

# Small files are sent side by side. A larger one waits for them, so that the spool never holds two.
LARGE_BYTES = 16 * 1024 * 1024
_OBJECTS = """
    WITH queued AS (SELECT object_key, q.id, storage_status
                    FROM upload_queue q JOIN sources s ON s.id = source_id GROUP BY object_key)
    SELECT o.id, key, sha256, byte_size, queued.id, storage_status
    FROM objects o LEFT JOIN queued ON object_key = key WHERE (byte_size > ?) = ?"""


class Transfer(NamedTuple):
    """`target` is a key in the store or, if `spooled`, a path within the data folder."""

    staged: Path
    target: str
    spooled: bool
    intact: bool


@contextmanager
def unpacked(file: ExportFile, user_id: UUID, total_bytes: int, progress: Progress) -> Iterator[None]:
    """If the block fails, what was added is removed. What was there stays: two installations may share a bucket."""
    progress.stage("Copying files", total_bytes)
    store().create()
    with spool.scratch_folder() as scratch, (scratch / "added").open("a+b", buffering=0) as added:
        try:
            put = partial(_put, added)
            do_in_parallel(put, _transfers(file, user_id, scratch, progress, large=False))
            for transfer in _transfers(file, user_id, scratch, progress, large=True):
                put(transfer)
            yield
        except BaseException:
            _remove(scratch / "added")
            raise


def _transfers(
    file: ExportFile, user_id: UUID, scratch: Path, progress: Progress, *, large: bool
) -> Iterator[Transfer]:
    for *columns, queued_id, status in file.execute(_OBJECTS, [LARGE_BYTES, large]):
        each = Object(*columns)
        staged, intact = scratch / str(each.id), is_intact(each.key, each.sha256)
        with staged.open("xb") as copy:
            copy.writelines(file.read_object(each, progress))
        if each.key.startswith(upload_key(user_id, "")):
            yield Transfer(staged, f"{SPOOL}sessions/{user_id}.{each.key.rpartition('/')[2]}", True, intact)
        elif queued_id is None:
            yield Transfer(staged, each.key, False, intact)
        else:
            if status == "uploaded":
                files.place(staged, twin := staged.with_suffix(".stored"))
                yield Transfer(twin, each.key, False, intact)
            yield Transfer(staged, spool_path({"user_id": user_id, "id": UUID(queued_id)}), True, intact)


def _put(added: IO[bytes], transfer: Transfer) -> None:
    staged, target, spooled, intact = transfer
    existed = Path(settings.DATA_DIR, target).exists() if spooled else store().exists(target)
    if not existed:
        added.write(f"{spooled:d}{target}\n".encode())
    # Bytes that the other installation had damaged must not replace a good copy.
    if intact or not existed:
        if spooled:
            files.place(staged, Path(settings.DATA_DIR, target))
        else:
            store().put_file(target, staged)
    staged.unlink()


def _remove(added: Path) -> None:
    try:
        with added.open(encoding="utf-8", newline="\n") as lines:
            for line in lines:
                if line.startswith("1"):
                    files.discard(Path(settings.DATA_DIR, line[1:-1]))
                else:
                    store().delete(line[1:-1])
    except OSError as error:
        logger.warning("Some of the imported files could not be removed again: %s", error)
