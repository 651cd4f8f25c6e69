"""Copying bytes into a backup. What is wanted and what is copied are kept in a temporary database, not in memory."""

import re
import sqlite3
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path

from django.conf import settings

from neotoma.recovery.folder import SPOOL, Entry, write_file
from neotoma.recovery.parallel import in_parallel
from neotoma.recovery.progress import Progress
from neotoma.recovery.wanted import Wanted
from sources import files
from sources.storage import store

_SCHEMA = """CREATE TABLE wanted (path TEXT PRIMARY KEY, key TEXT, size INTEGER, needed INTEGER) WITHOUT ROWID;
             CREATE TABLE copied (path TEXT PRIMARY KEY, sha256 TEXT, size INTEGER, intact INTEGER) WITHOUT ROWID;
             CREATE TABLE missed (path TEXT PRIMARY KEY) WITHOUT ROWID"""
_UNCOPIED = "FROM wanted WHERE path NOT IN (SELECT path FROM copied)"
_PROBLEMS = f"""SELECT path || ' is missing' {_UNCOPIED} AND needed
                UNION ALL SELECT path || ' is damaged' FROM copied WHERE NOT intact"""
_SHA256 = re.compile("[0-9a-f]{64}")


class Collection:
    """It can be told anew what is wanted, and then copies only what it lacks."""

    def __init__(self, folder: Path, progress: Progress) -> None:
        self._folder = folder
        self._progress = progress
        self._index = sqlite3.connect("")
        self._index.executescript(_SCHEMA)

    def close(self) -> None:
        self._index.close()

    def start_over(self) -> None:
        # What has no key is an upload that may have grown since.
        self._discard("path IN (SELECT path FROM wanted WHERE key IS NULL)")
        self._index.execute("DELETE FROM wanted")

    def want(self, wanted: Iterable[Wanted]) -> None:
        self._index.executemany("INSERT OR IGNORE INTO wanted VALUES (?, ?, ?, ?)", wanted)

    def copy(self) -> bool:
        """False if something needed is gone, and may have gone only since it was asked for."""
        self._discard("path NOT IN (SELECT path FROM wanted)")
        ((total,),) = self._index.execute(f"SELECT total(size) {_UNCOPIED}")
        self._progress.stage("Copying files", int(total))
        # The spool first, since its files do not stay.
        rows = self._index.execute(f"SELECT * {_UNCOPIED} ORDER BY path NOT LIKE '{SPOOL}%'")
        with closing(in_parallel(self._copy_one, map(Wanted._make, rows))) as copies:
            for copied in filter(None, copies):
                self._index.execute("INSERT INTO copied VALUES (?, ?, ?, ?)", copied)
        return not self._index.execute(f"INSERT OR IGNORE INTO missed SELECT path {_UNCOPIED} AND needed").rowcount

    def entries(self) -> Iterator[Entry]:
        return (Entry(*row) for row in self._index.execute("SELECT path, sha256 FROM copied ORDER BY path"))

    def count_and_bytes(self) -> tuple[int, int]:
        ((count, size),) = self._index.execute("SELECT count(*), coalesce(sum(size), 0) FROM copied")
        return count, size

    def problems(self, limit: int) -> tuple[int, list[str]]:
        """How many there are, and the first of them."""
        ((count,),) = self._index.execute(f"SELECT count(*) FROM ({_PROBLEMS})")
        return count, [problem for (problem,) in self._index.execute(f"{_PROBLEMS} LIMIT ?", [limit])]

    def _discard(self, condition: str) -> None:
        for (path,) in self._index.execute(f"SELECT path FROM copied WHERE {condition}"):
            (self._folder / path).unlink()
        self._index.execute(f"DELETE FROM copied WHERE {condition}")

    def _copy_one(self, wanted: Wanted) -> tuple[str, str, int, bool] | None:
        def counted(chunks: Iterable[bytes]) -> Iterator[bytes]:
            for chunk in chunks:
                self._progress.advance(len(chunk))
                yield chunk

        if (content := open_wanted(wanted)) is None:
            return None
        target = self._folder / wanted.path
        with closing(content):
            digest = write_file(target, counted(content))
        return wanted.path, digest, target.stat().st_size, is_intact(wanted.key or "", digest)


def is_intact(key: str, sha256: str) -> bool:
    """As far as can be told: most keys end in the hash of their bytes."""
    name = key.rpartition("/")[2]
    return name == sha256 or not _SHA256.fullmatch(name)


def open_wanted(wanted: Wanted) -> Generator[bytes] | None:
    """A queued upload's file leaves the spool only once the store has its bytes, so they are in one or the other."""
    if wanted.path.startswith(SPOOL):
        with suppress(FileNotFoundError):
            return files.read_range(Path(settings.DATA_DIR, wanted.path), 0, wanted.size)
    if wanted.key is not None:
        with suppress(FileNotFoundError):
            return store().read_range(wanted.key)
    return None
