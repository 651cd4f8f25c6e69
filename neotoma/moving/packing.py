"""Copying a tenant's bytes into its export. What is wanted is kept in temporary tables, not in memory."""

from collections.abc import Iterable
from contextlib import closing
from uuid import UUID

from neotoma.moving.file import ExportFile, upload_key
from neotoma.recovery.collecting import is_intact, open_wanted
from neotoma.recovery.folder import SPOOL
from neotoma.recovery.progress import Progress
from neotoma.recovery.wanted import Wanted

_UNPACKED = "FROM wanted WHERE name NOT IN (SELECT key FROM objects)"


class Packer:
    """It can be told anew what is wanted, and then copies only what the file lacks."""

    def __init__(self, file: ExportFile, user_id: UUID, progress: Progress) -> None:
        self._file, self._user_id, self._progress = file, user_id, progress
        file.execute("CREATE TEMP TABLE wanted (name TEXT PRIMARY KEY, path, key, size, needed)")
        file.execute("CREATE TEMP TABLE missed (name TEXT PRIMARY KEY)")

    def want(self, wanted: Iterable[Wanted]) -> None:
        self._file.execute("DELETE FROM wanted")
        for each in wanted:
            name = each.key or upload_key(self._user_id, each.path.rpartition(".")[2])
            self._file.execute("INSERT OR IGNORE INTO wanted VALUES (?, ?, ?, ?, ?)", [name, *each])
        # What has no key in the store is an upload, which may have grown since it was copied.
        stale = "FROM objects WHERE key NOT IN (SELECT name FROM wanted WHERE wanted.key IS NOT NULL)"
        self._file.execute(f"DELETE FROM chunks WHERE object_id IN (SELECT id {stale})")
        self._file.execute(f"DELETE {stale}")

    def pack(self) -> bool:
        """False if something needed is gone, and may have gone only since it was asked for."""
        execute = self._file.execute
        ((total,),) = execute(f"SELECT total(size) {_UNPACKED}")
        self._progress.stage("Copying files", int(total))
        # The spool first, since its files do not stay.
        for name, *wanted in execute(f"SELECT * {_UNPACKED} ORDER BY path NOT LIKE '{SPOOL}%'"):
            if (content := open_wanted(Wanted(*wanted))) is not None:
                with closing(content):
                    self._file.add_object(name, content, self._progress)
        if execute(f"INSERT OR IGNORE INTO missed SELECT name {_UNPACKED} AND needed").rowcount:
            return False
        execute(f"INSERT INTO problems SELECT name, 'missing' {_UNPACKED} AND needed")
        altered = (each.key for each in self._file.objects() if not is_intact(each.key, each.sha256))
        self._file.insert("problems", ((key, "damaged") for key in altered))
        return True
