"""Bringing a backup back, into an installation that holds nothing."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from uuid import uuid4

from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError

from interpretation.ending import requeue_runs
from interpretation.models import Run, Status
from neotoma.migrating import serving_login
from neotoma.recovery.catalogue import applied_migrations, as_owner, known_migrations
from neotoma.recovery.folder import (
    OBJECTS,
    SPOOL,
    Entry,
    Manifest,
    check_backup,
    entries,
    from_later_version,
    read_checked,
    read_manifest,
)
from neotoma.recovery.loading import build_schema, holds_data, load_tables, occupied_database
from neotoma.recovery.parallel import do_in_parallel
from neotoma.recovery.progress import SILENT, Progress
from neotoma.recovery.store_keys import stored_objects
from sources import files, spool
from sources.storage import store
from tenants.errors import Code, NeotomaError
from tenants.roles import OPERATOR
from tenants.scope import operator_transaction

logger = logging.getLogger(__name__)


def restore(*, folder: Path, keep_files: bool = False, progress: Progress = SILENT) -> Manifest:
    """Check the backup, and make this installation equal to it. The rows appear in one commit, after all the bytes.

    With `keep_files` the store and the spool need not be empty: for when only the database was lost.
    """
    manifest = read_manifest(folder)
    if set(manifest.migrations) - known_migrations():
        raise from_later_version(manifest.neotoma_version)
    _require_no_tenants()
    check_backup(folder=folder, progress=progress)
    store().create()
    if not keep_files:
        _require_no_files()

    with as_owner(reading=False) as session:
        progress.stage("Making the tables", unit="items")
        build_schema(session, manifest.migrations)
        load_tables(session, folder, manifest, progress)
        try:
            _put_files(folder, manifest, progress)
        except BaseException:
            # Not around the commit: one whose answer was lost may have happened.
            if not keep_files:
                _remove_files(folder)
            raise

    try:
        call_command("migrate", verbosity=0, interactive=False)
    except DatabaseError as error:
        detail = f"The backup is restored, but could not be brought up to this version. Run `neotoma migrate`. {error}"
        raise NeotomaError(Code.UNAVAILABLE, detail) from None
    _resume_work()
    return manifest


def _require_no_tenants() -> None:
    """Takes no lock on a table, so that a restore aimed at a live installation by mistake does not stall it."""
    with as_owner(reading=True):
        if "tenants.0002_guards" not in applied_migrations():
            return
    with serving_login() as serving, serving.cursor() as cursor:
        cursor.execute(f"SET ROLE {OPERATOR}")
        cursor.execute("SELECT id FROM users LIMIT 1")
        if cursor.fetchone():
            raise occupied_database()


def _require_no_files() -> None:
    advice = "Use an empty one, or add --keep-files if they are this installation's or those of a killed restore."
    if any(islice(stored_objects(), 1)):
        raise holds_data("The store", advice)
    if any(spool.folder("pending").iterdir()) or any(spool.folder("sessions").iterdir()):
        raise holds_data("The spool", advice)


def _files(folder: Path) -> Iterator[Entry]:
    return (entry for entry in entries(folder) if entry.path.startswith((OBJECTS, SPOOL)))


def _put_files(folder: Path, manifest: Manifest, progress: Progress) -> None:
    progress.stage("Copying files", manifest.object_bytes)
    # What the installation had already damaged must not replace a copy that has been repaired since.
    damaged = {problem.partition(" ")[0] for problem in manifest.problems}
    with spool.scratch_folder() as scratch:
        put = partial(_put, folder, scratch, damaged, progress)
        do_in_parallel(put, _files(folder))


def _put(folder: Path, scratch: Path, damaged: set[str], progress: Progress, entry: Entry) -> None:
    """By way of a copy: a store on the same disk would link to the file, and so share its fate with the backup."""
    staged, key = scratch / uuid4().hex, entry.path.removeprefix(OBJECTS)
    with staged.open("wb") as copy:
        copy.writelines(read_checked(folder, entry, progress))
    if entry.path.startswith(SPOOL):
        files.place(staged, Path(settings.DATA_DIR, entry.path))
    elif not (entry.path in damaged and store().exists(key)):
        store().put_file(key, staged)
    staged.unlink()


def _remove_files(folder: Path) -> None:
    try:
        for entry in _files(folder):
            if entry.path.startswith(SPOOL):
                files.discard(Path(settings.DATA_DIR, entry.path))
            else:
                with suppress(FileNotFoundError):
                    store().delete(entry.path.removeprefix(OBJECTS))
    except (OSError, NeotomaError) as error:
        logger.warning("Some restored files could not be removed again. Add --keep-files next time. %s", error)


def _resume_work() -> None:
    """Those that were under way have no worker here. Left alone, they would fail after the heartbeat timeout."""
    with operator_transaction():
        runs = list(Run.objects.filter(status=Status.RUNNING).only("user_id", "attempt", "trace_id"))
    requeue_runs(runs)
