"""The SQLite file: its versions, its checksums and its objects. A stored format. It imports no Django."""

import hashlib
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

import cbor2

from neotoma.recovery.progress import Progress
from tenants.errors import Code, NeotomaError

APPLICATION_ID = int.from_bytes(b"NTMA")
VERSION = 1
CHUNK_BYTES = 1024 * 1024
NAMED_PROBLEMS = 20
_UNSUMMED = ("checksums", "chunks")


class Object(NamedTuple):
    id: int
    key: str
    sha256: str
    byte_size: int


@dataclass(frozen=True)
class Summary:
    """`digest` covers the whole content. `problems` names the first objects that were lost before the export."""

    user_id: UUID
    email: str
    created_at: str
    version: int
    digest: str
    head_sequence: int
    head_hash: str
    rows: dict[str, int]
    object_bytes: int
    problems: list[str]

    @property
    def for_ledger(self) -> dict[str, str | int]:
        return {"export_digest": self.digest, "head_sequence": self.head_sequence, "format_version": self.version}


def definition(version: int) -> str:
    return (Path(__file__).with_name("formats") / f"{version}.sql").read_text()


@cache
def layout(version: int) -> dict[str, list[str]]:
    """The columns of each table."""
    with closing(sqlite3.connect(":memory:")) as empty:
        empty.executescript(definition(version))
        return tables_in(empty)


def tables_in(connection: sqlite3.Connection) -> dict[str, list[str]]:
    names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0").fetchall()
    columns = "SELECT name FROM pragma_table_info(?) ORDER BY cid"
    return {name: [column for (column,) in connection.execute(columns, [name])] for (name,) in names}


def upload_key(user_id: object, upload_id: object) -> str:
    return f"uploads/{user_id}/{upload_id}"


class ExportFile:
    def __init__(self, path: Path, connection: sqlite3.Connection, version: int) -> None:
        self.path, self.version, self.layout = path, version, layout(version)
        self._connection = connection
        self.execute = connection.execute

    def rows(self, table: str, order: str = "rowid") -> Iterator[dict[str, Any]]:
        columns = self.layout[table]
        return (dict(zip(columns, row, strict=True)) for row in self._select(table, order))

    def insert(self, table: str, rows: Iterable[Iterable[Any]]) -> None:
        places = ", ".join("?" * len(self.layout[table]))
        self._connection.executemany(f"INSERT INTO {table} VALUES ({places})", map(tuple, rows))

    def checksums(self, progress: Progress) -> Iterator[tuple[str, int, str]]:
        """What the table of that name should hold."""
        for table in sorted(self.layout.keys() - _UNSUMMED):
            yield table, *self._checksum(table, progress)

    def objects(self) -> Iterator[Object]:
        return map(Object._make, self._select("objects", "id"))

    def add_object(self, key: str, content: Iterable[bytes], progress: Progress) -> Object:
        ((number,),) = self.execute("SELECT coalesce(max(id), 0) + 1 FROM objects")
        digest, size = hashlib.sha256(), 0
        for position, chunk in enumerate(_evened(content)):
            self.execute("INSERT INTO chunks VALUES (?, ?, ?)", [number, position, chunk])
            digest.update(chunk)
            size += len(chunk)
            progress.advance(len(chunk))
        added = Object(number, key, digest.hexdigest(), size)
        self.insert("objects", [added])
        return added

    def read_object(self, wanted: Object, progress: Progress) -> Iterator[bytes]:
        """Raises after the last chunk if the bytes are not those that were written."""
        digest, size = hashlib.sha256(), 0
        query = "SELECT CAST(content AS BLOB) FROM chunks WHERE object_id = ? ORDER BY position"
        for (chunk,) in self.execute(query, [wanted.id]):
            digest.update(chunk)
            size += len(chunk)
            progress.advance(len(chunk))
            yield chunk
        if (digest.hexdigest(), size) != (wanted.sha256, wanted.byte_size):
            raise damaged(self.path, f"The bytes of {wanted.key} were altered.")

    def summary(self) -> Summary:
        (about,), (tenant,), (head,) = map(self.rows, ("export", "tenant", "ledger_head"))
        problems = self.execute("SELECT key || ' is ' || problem FROM problems LIMIT ?", [NAMED_PROBLEMS])
        return Summary(
            user_id=UUID(tenant["id"]),
            email=tenant["email"],
            created_at=about["created_at"],
            version=self.version,
            digest=self._checksum("checksums", Progress())[1],
            head_sequence=head["sequence"],
            head_hash=head["hash"].hex(),
            rows={row["table_name"]: row["row_count"] for row in self.rows("checksums")},
            object_bytes=self.execute("SELECT coalesce(sum(byte_size), 0) FROM objects").fetchone()[0],
            problems=[problem for (problem,) in problems],
        )

    def _select(self, table: str, order: str) -> sqlite3.Cursor:
        return self.execute(f"SELECT {', '.join(self.layout[table])} FROM {table} ORDER BY {order}")

    def _checksum(self, table: str, progress: Progress) -> tuple[int, str]:
        digest, count, rows = hashlib.sha256(), 0, self._select(table, "rowid")
        while batch := rows.fetchmany(100):
            for row in batch:
                digest.update(cbor2.dumps(row, canonical=True))
            count += len(batch)
            progress.advance(len(batch))
        return count, digest.hexdigest()


def damaged(path: Path, *faults: str) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, "\n  ".join([f"{path} is damaged, and nothing was changed:", *faults]))


def _evened(content: Iterable[bytes]) -> Iterator[bytes]:
    """A store sends pieces of any size."""
    held = bytearray()
    for piece in content:
        held += piece
        while len(held) >= CHUNK_BYTES:
            yield bytes(held[:CHUNK_BYTES])
            del held[:CHUNK_BYTES]
    if held:
        yield bytes(held)
