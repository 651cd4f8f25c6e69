"""Keeping folders in step. Events from the file system only say when to look; what changed is found by looking."""

import re
import stat
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import watchfiles

from neotoma.cli.folders import files_under
from neotoma.cli.ingesting import Tally
from neotoma.cli.output import note
from neotoma.client.operations import Client
from tenants.errors import Code, NeotomaError

# A file is taken once it has stayed the same for this long, and given up once it has stayed away as long.
SETTLE_SECONDS = 2.0
# A network drive sends no events, and what failed for a passing reason is tried again.
RESCAN_SECONDS = 60.0
_PASSING = (Code.UNAVAILABLE, Code.RATE_LIMITED, Code.STORAGE_QUOTA_EXCEEDED, Code.INTERPRETATION_QUOTA_EXCEEDED)
# What browsers and editors write beside the real file.
_UNFINISHED = re.compile(r"^~\$|(~|\.(part|partial|crdownload|download|tmp|swp))$", re.IGNORECASE)

Stamp = tuple[int, int, int]


class Mirror:
    """With `prune`, a source is archived when the last watched file that held its bytes is changed or removed."""

    def __init__(
        self, client: Client, paths: Sequence[Path], ingest: Callable[[list[Path]], Tally], *, prune: bool
    ) -> None:
        self._client, self._paths, self._ingest, self._prune = client, paths, ingest, prune
        self._folders = sorted({path if path.is_dir() else path.parent for path in paths})
        self._devices = _devices(self._folders)
        self._seen: dict[Path, tuple[Stamp | None, float]] = {}
        self._taken: dict[Path, Stamp] = {}
        self._retry_at: dict[Path, float] = {}
        self._source_ids: dict[Path, str] = {}
        self._left_behind: set[str] = set()

    def follow(self) -> None:
        """Until it is interrupted."""
        events = watchfiles.watch(
            *self._folders, watch_filter=None, rust_timeout=250, yield_on_timeout=True, ignore_permission_denied=True
        )
        look_at = 0.0
        for changes in events:
            if changes or time.monotonic() >= look_at:
                try:
                    pause = RESCAN_SECONDS if self.catch_up() else SETTLE_SECONDS / 2
                except NeotomaError as error:
                    if error.code not in _PASSING:
                        raise
                    note(f"{error.detail} Trying again shortly.")
                    pause = RESCAN_SECONDS / 4
                look_at = time.monotonic() + pause

    def catch_up(self) -> bool:
        """False while something is still changing."""
        found, whole = self._scan()
        now = time.monotonic()
        for path in found.keys() | self._seen.keys():
            if path not in self._seen or self._seen[path][0] != found.get(path):
                self._seen[path] = found.get(path), now
        settled = {path for path, (_, since) in self._seen.items() if now - since >= SETTLE_SECONDS}
        quiet = len(settled) == len(self._seen)

        fresh = [path for path in found if self._taken.get(path) != found[path] or self._retry_at.get(path, now) < now]
        if due := [path for path in fresh if path in settled]:
            self._take(due, found)
        # A folder that cannot be read, or a drive that is gone, says nothing about its files.
        for path in settled - found.keys() if whole else ():
            self._forget(path)
            del self._seen[path]
        # Only when all is still, so that a file that was renamed is known under its new name first.
        if self._prune and quiet:
            self._archive_left_behind()
        return quiet

    def _scan(self) -> tuple[dict[Path, Stamp], bool]:
        found, whole = {}, True
        for path in files_under(self._paths):
            try:
                facts = path.stat()
            except OSError:
                continue
            whole = whole and not stat.S_ISDIR(facts.st_mode)
            if not _UNFINISHED.search(path.name):
                # The time of the last change of any kind, so that a file that was made readable is tried again.
                found[path] = facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns
        return found, whole and self._devices == _devices(self._folders)

    def _take(self, files: list[Path], stamps: dict[Path, Stamp]) -> None:
        tally = self._ingest(files)
        for path in files:
            if path in tally.source_ids:
                self._forget(path)
                self._source_ids[path] = tally.source_ids[path]
            self._taken[path] = stamps[path]
            self._retry_at.pop(path, None)
        for result in tally.failures:
            if result.file and result.error and result.error["code"] in _PASSING:
                self._retry_at[result.file] = time.monotonic() + RESCAN_SECONDS

    def _forget(self, path: Path) -> None:
        self._taken.pop(path, None)
        self._retry_at.pop(path, None)
        if (source_id := self._source_ids.pop(path, None)) and self._prune:
            self._left_behind.add(source_id)

    def _archive_left_behind(self) -> None:
        self._left_behind -= set(self._source_ids.values())
        for source_id in sorted(self._left_behind):
            try:
                source = self._client.archive_source(source_id)
                note(f"Archived {source['file_name']}, source {source_id}, which no file holds any more.")
            except NeotomaError as error:
                if error.code in _PASSING:
                    raise
                note(f"The source {source_id} was not archived: {error.detail}")
            self._left_behind.remove(source_id)


def _devices(folders: Sequence[Path]) -> list[int] | None:
    """A drive that was unmounted leaves an empty folder, on another device."""
    try:
        return [folder.stat().st_dev for folder in folders]
    except OSError:
        return None
