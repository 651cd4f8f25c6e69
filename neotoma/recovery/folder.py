"""A backup's folder. This is a stored format, described in docs/backup.md. It imports no Django."""

import hashlib
import json
import os
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from neotoma.recovery.parallel import in_parallel
from neotoma.recovery.progress import SILENT, Progress
from sources import files
from tenants.errors import Code, NeotomaError

FORMAT = "neotoma-backup"
VERSION = 1
MANIFEST = "backup.json"
CHECKSUMS = "SHA256SUMS"
OBJECTS, SPOOL, TABLES = "objects/", "spool/", "tables/"
NAMED_FAULTS = 20

# It cannot lead out of a folder, and needs no escaping in a list of checksums.
SAFE_NAME = r"[^./\\\x00-\x1f][^/\\\x00-\x1f]*"
_LINE = re.compile(
    rf"([0-9a-f]{{64}})  ({re.escape(MANIFEST)}|({OBJECTS}|{SPOOL}|{TABLES})({SAFE_NAME}/)*{SAFE_NAME})\n"
)


@dataclass(frozen=True)
class Entry:
    path: str
    sha256: str


@dataclass(frozen=True)
class TableCopy:
    name: str
    columns: list[str]
    rows: int


@dataclass(frozen=True)
class Manifest:
    """`problems` names the first of the `problem_count` objects that the installation itself had lost or damaged."""

    created_at: str
    neotoma_version: str
    migrations: list[str]
    tenants: int
    tables: list[TableCopy]
    files: int
    table_bytes: int
    object_bytes: int
    problem_count: int
    problems: list[str]


def table_path(name: str) -> str:
    return f"{TABLES}{name}.tsv.gz"


def write_file(target: Path, chunks: Iterable[bytes]) -> str:
    """Returns the SHA-256 of what was written, once that is on the disk."""
    digest = hashlib.sha256()
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        for chunk in chunks:
            digest.update(chunk)
            file.write(chunk)
        file.flush()
        os.fsync(file.fileno())
    return digest.hexdigest()


def seal(folder: Path, manifest: Manifest, contents: Iterable[Entry]) -> None:
    """The checksums get their name last, so a folder that has them is a whole backup."""
    document = json.dumps({"format": FORMAT, "version": VERSION, **asdict(manifest)}, indent=2) + "\n"

    def lines() -> Iterator[bytes]:
        yield from (f"{entry.sha256}  {entry.path}\n".encode() for entry in contents)
        yield f"{write_file(folder / MANIFEST, [document.encode()])}  {MANIFEST}\n".encode()

    staged = folder / f"{CHECKSUMS}.part"
    write_file(staged, lines())
    for parent, _, _ in os.walk(folder):
        files.sync(Path(parent))
    staged.rename(folder / CHECKSUMS)
    files.sync(folder)


def entries(folder: Path) -> Iterator[Entry]:
    with (folder / CHECKSUMS).open(encoding="utf-8", errors="replace") as lines:
        for line in lines:
            if (match := _LINE.fullmatch(line)) is None:
                raise _damaged(folder, [f"{CHECKSUMS} has a line that is no checksum of a backup's file"])
            yield Entry(match[2], match[1])


def read_checked(folder: Path, entry: Entry, progress: Progress) -> Generator[bytes]:
    """Raises after the last chunk if the file is not as it was written."""
    digest = hashlib.sha256()
    for chunk in files.read_range(folder / entry.path):
        digest.update(chunk)
        progress.advance(len(chunk))
        yield chunk
    if digest.hexdigest() != entry.sha256:
        raise _damaged(folder, [f"{entry.path} was altered"])


def read_manifest(folder: Path) -> Manifest:
    if not (folder / CHECKSUMS).is_file():
        raise NeotomaError(Code.INVALID_REQUEST, f"{folder} is no backup, or an unfinished one: it has no {CHECKSUMS}.")
    try:
        document = json.loads((folder / MANIFEST).read_bytes())
        if document["format"] == FORMAT and document["version"] > VERSION:
            raise from_later_version(document["neotoma_version"])
        known = {name: document[name] for name in Manifest.__annotations__}
        known["tables"] = [TableCopy(**table) for table in known["tables"]]
        manifest = Manifest(**known)
    except (OSError, ValueError, KeyError, TypeError):
        raise _damaged(folder, [f"{MANIFEST} cannot be read"]) from None
    count, last = 0, None
    for last in entries(folder):  # noqa: B007
        count += 1
    if last is None or last.path != MANIFEST or _fault(folder, SILENT, last):
        raise _damaged(folder, [f"{MANIFEST} was altered, or {CHECKSUMS} is cut short"])
    if count != manifest.files + 1:
        raise _damaged(folder, [f"{CHECKSUMS} does not list all {manifest.files} files"])
    return manifest


def check_backup(*, folder: Path, progress: Progress = SILENT) -> Manifest:
    """Read every file, and raise unless all are as they were written."""
    manifest = read_manifest(folder)
    progress.stage("Checking the backup", manifest.table_bytes + manifest.object_bytes)
    named: list[str] = []
    count = 0
    with closing(in_parallel(partial(_fault, folder, progress), entries(folder))) as faults:
        for count, fault in enumerate(filter(None, faults), start=1):
            named += [fault] if count <= NAMED_FAULTS else []
    if count:
        raise _damaged(folder, named + [f"and {count - NAMED_FAULTS} more"] * (count > NAMED_FAULTS))
    return manifest


def from_later_version(version: object) -> NeotomaError:
    return NeotomaError(
        Code.INVALID_REQUEST, f"The backup was made by a later Neotoma ({version}). Upgrade, and restore it then."
    )


def _fault(folder: Path, progress: Progress, entry: Entry) -> str | None:
    try:
        for _ in read_checked(folder, entry, progress):
            pass
    except FileNotFoundError:
        return f"{entry.path} is missing"
    except OSError as error:
        return f"{entry.path} cannot be read: {error.strerror}"
    except NeotomaError:
        return f"{entry.path} was altered"
    return None


def _damaged(folder: Path, faults: list[str]) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, "\n  ".join([f"The backup in {folder} is damaged:", *faults]))
