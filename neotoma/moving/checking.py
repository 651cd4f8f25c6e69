"""Opening an export that anyone may have written, and checking it without a database."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from uuid import UUID

import orjson

from neotoma.moving.file import APPLICATION_ID, VERSION, ExportFile, Summary, damaged, layout, tables_in
from neotoma.recovery.folder import SAFE_NAME
from neotoma.recovery.progress import SILENT, Progress
from tenants.errors import Code, NeotomaError

_MAGIC = b"SQLite format 3\0"
# No honest value is near this, and a larger one would be read into memory whole.
_MAX_VALUE_BYTES = 16 * 1024 * 1024


def check_export(*, path: Path, progress: Progress = SILENT) -> Summary:
    """Read the whole file, and raise unless it is as it was written."""
    with opened(path) as file:
        return check(file, progress)


@contextmanager
def opened(path: Path) -> Iterator[ExportFile]:
    """For reading, in one transaction. Whatever SQLite cannot read within the block is reported as damage."""
    version = format_version(path)
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, isolation_level=None)) as sqlite:
            sqlite.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _MAX_VALUE_BYTES)
            sqlite.executescript("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON; BEGIN")
            found = tables_in(sqlite)
            if wrong := [name for name, columns in layout(version).items() if found.get(name) != columns]:
                raise damaged(path, *(f"The table {name} is missing, or has other columns." for name in wrong))
            yield ExportFile(path, sqlite, version)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        # What follows these words is the value, which may be anything.
        raise damaged(path, f"SQLite cannot read it: {str(error).partition(' with text')[0]!a:.200}") from None


def format_version(path: Path) -> int:
    """From the header alone, so that a later version is recognised whatever else it has changed."""
    try:
        with path.open("rb") as file:
            header = file.read(100)
    except OSError as error:
        raise NeotomaError(Code.INVALID_REQUEST, f"{path} cannot be read: {error.strerror}.") from None
    version = int.from_bytes(header[60:64])
    if not header.startswith(_MAGIC):
        raise NeotomaError(Code.INVALID_REQUEST, f"{path} is no export: it is not a SQLite file.")
    if int.from_bytes(header[68:72]) != APPLICATION_ID or not version:
        raise NeotomaError(Code.INVALID_REQUEST, f"{path} is a SQLite file, but not one that `neotoma export` wrote.")
    if version > VERSION:
        detail = f"{path} has format version {version}, and this Neotoma reads up to {VERSION}. Upgrade, and try again."
        raise NeotomaError(Code.INVALID_REQUEST, detail)
    return version


def check(file: ExportFile, progress: Progress) -> Summary:
    progress.stage("Checking the file's structure", unit="items")
    if (findings := file.execute("PRAGMA integrity_check(1)").fetchall()) != [("ok",)]:
        raise damaged(file.path, f"SQLite's own check fails: {findings[0][0]!a:.200}")

    ((rows,),) = file.execute("SELECT total(row_count) FROM checksums")
    progress.stage("Checking rows", int(rows), "items")
    recorded = set(file.execute("SELECT table_name, row_count, sha256 FROM checksums"))
    if altered := [each[0] for each in file.checksums(progress) if each not in recorded]:
        raise damaged(file.path, *(f"Rows of the table {name} were altered, added or removed." for name in altered))

    try:
        summary = file.summary()
        _require_own_keys(file, summary.user_id)
    except (ValueError, TypeError, KeyError, AttributeError):
        raise damaged(file.path, "Its rows are not those of one tenant.") from None

    progress.stage("Checking files", summary.object_bytes)
    for each in file.objects():
        for _ in file.read_object(each, progress):
            pass
    return summary


def _require_own_keys(file: ExportFile, user_id: UUID) -> None:
    """Row-level security does not reach into the store. A key of another tenant would hand out or replace its bytes."""
    own = re.compile(rf"[a-z]+/{user_id}(/{SAFE_NAME})+")
    for key in _keys(file, user_id):
        if not own.fullmatch(key):
            raise damaged(file.path, f"It names the object {key!a:.200}, which is not the tenant's.")


def _keys(file: ExportFile, user_id: UUID) -> Iterator[str]:
    yield from (each.key for each in file.objects())
    for table, columns in file.layout.items():
        for column in {"object_key", "content_hash", "overflow", "manifests"}.intersection(columns):
            for (value,) in file.execute(f"SELECT {column} FROM {table} WHERE {column} IS NOT NULL"):
                if column == "object_key":
                    yield value
                elif column == "content_hash":
                    yield f"sources/{user_id}/{value}"
                elif column == "overflow":
                    yield orjson.loads(value)["path"]
                else:
                    yield from (pointer["path"] for pointer in orjson.loads(value).values())
