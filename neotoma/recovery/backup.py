"""Backing up an installation while it runs."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from django.utils import timezone

from neotoma.recovery.catalogue import applied_migrations, as_owner, known_migrations, our_tables
from neotoma.recovery.collecting import Collection
from neotoma.recovery.dumping import Snapshot, dump_table
from neotoma.recovery.folder import TABLES, Manifest, seal
from neotoma.recovery.progress import SILENT, Progress
from neotoma.recovery.wanted import named_by_rows, others_in_store
from sources import files
from tenants.errors import Code, NeotomaError

MAX_SNAPSHOTS = 6
NAMED_PROBLEMS = 1_000


def back_up(*, folder: Path, progress: Progress = SILENT) -> Manifest:
    """Fill a new or empty folder with the database as of one instant, and all its bytes. It blocks no writer.

    Bytes are written before the rows that name them, so only a purge can take away what a snapshot needs. If one does,
    a later snapshot is taken, and the bytes copied so far are kept. What is missing for two snapshots was lost before:
    the manifest names it, and the rest is backed up all the same.
    """
    with _claimed(folder), closing(Collection(folder, progress)) as collection:
        for _ in range(MAX_SNAPSHOTS):
            collection.start_over()
            with as_owner(reading=True) as session:
                created_at, migrations = timezone.now(), _migrations()
                snapshot, tables = Snapshot.of(session), our_tables(session)
                progress.stage("Copying the database")
                dumps = [dump_table(snapshot, table, folder, progress) for table in tables]
                progress.stage("Listing files")
                collection.want(named_by_rows(snapshot, tables))
            collection.want(others_in_store(snapshot))
            if collection.copy():
                break
        else:
            raise NeotomaError(Code.UNAVAILABLE, "Files kept being purged during the backup. Try again after that.")

        count, object_bytes = collection.count_and_bytes()
        problem_count, problems = collection.problems(NAMED_PROBLEMS)
        manifest = Manifest(
            created_at=created_at.isoformat(timespec="seconds"),
            neotoma_version=version("neotoma"),
            migrations=migrations,
            tenants=len(snapshot.tenants),
            tables=[table for table, _ in dumps],
            files=len(dumps) + count,
            table_bytes=sum((folder / entry.path).stat().st_size for _, entry in dumps),
            object_bytes=object_bytes,
            problem_count=problem_count,
            problems=problems,
        )
        seal(folder, manifest, chain((entry for _, entry in dumps), collection.entries()))
    return manifest


def _migrations() -> list[str]:
    applied = applied_migrations()
    if not applied:
        detail = "The database is empty, so there is nothing to back up. Check NEOTOMA_DATA_DIR and DATABASE_URL."
        raise NeotomaError(Code.INVALID_REQUEST, detail)
    if applied - known_migrations():
        raise NeotomaError(Code.INVALID_REQUEST, "A later Neotoma has migrated the database. Back it up with that one.")
    return sorted(applied)


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """If the block fails, the folder is left as it was found."""
    existed = folder.exists()
    if existed and not (folder.is_dir() and {path.name for path in folder.iterdir()} <= {"lost+found"}):
        raise NeotomaError(Code.INVALID_REQUEST, f"{folder} is not an empty folder. Give each backup a new one.")
    files.make_folder(folder.absolute())
    # Of two backups that were given the same folder, this fails for the second.
    (folder / TABLES).mkdir()
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for path in folder.iterdir():
                if not path.is_dir():
                    path.unlink()
                elif path.name != "lost+found":
                    shutil.rmtree(path)
            if not existed:
                folder.rmdir()
        raise
