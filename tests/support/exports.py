"""Reading and changing an export as any SQLite tool could."""

import sqlite3
from contextlib import closing

from neotoma.moving.file import VERSION, ExportFile
from neotoma.recovery.progress import SILENT


def query(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as sqlite:
        return sqlite.execute(statement, parameters).fetchall()


def edit(path, script, *, reseal=False):
    """With `reseal`, the checksums are made to fit again, as they would if the database had been like that."""
    with closing(sqlite3.connect(path, isolation_level=None)) as sqlite:
        sqlite.executescript(script)
        if reseal:
            file = ExportFile(path, sqlite, VERSION)
            sqlite.execute("DELETE FROM checksums")
            file.insert("checksums", list(file.checksums(SILENT)))
