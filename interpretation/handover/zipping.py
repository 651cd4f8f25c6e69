"""Writing a zip as a stream, at the pace of whoever reads it."""

import io
import stat
import zipfile
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

SEND_BYTES = 256 * 1024


@dataclass(frozen=True)
class ZipEntry:
    """`size` is None if it is not known in advance."""

    name: str
    content: Iterable[bytes]
    size: int | None = None
    compress: bool = True


class _Outbox(io.RawIOBase):
    """Cannot seek, so that `zipfile` never goes back to what was sent."""

    def __init__(self) -> None:
        self.waiting = bytearray()

    def write(self, data: Any) -> int:
        self.waiting += data
        return len(data)

    def take(self) -> bytes:
        taken, self.waiting = bytes(self.waiting), bytearray()
        return taken


def stream_zip(entries: Iterable[ZipEntry], modified: datetime) -> Generator[bytes]:
    """With ZIP64 where needed. If an entry fails, the directory is never sent, so nobody takes the zip for whole."""
    outbox = _Outbox()
    with zipfile.ZipFile(outbox, "w") as archive:
        for entry in entries:
            with archive.open(_header(entry, modified), "w", force_zip64=entry.size is None) as member:
                for chunk in entry.content:
                    member.write(chunk)
                    if len(outbox.waiting) >= SEND_BYTES:
                        yield outbox.take()
    yield outbox.take()


def _header(entry: ZipEntry, modified: datetime) -> zipfile.ZipInfo:
    header = zipfile.ZipInfo(entry.name, modified.astimezone(UTC).timetuple()[:6])
    header.external_attr = (stat.S_IFREG | 0o644) << 16
    header.file_size = entry.size or 0
    # Deflate at level 0 only frames the bytes. A reader that streams could not find the end of a stored entry.
    header.compress_type = zipfile.ZIP_DEFLATED
    header._compresslevel = 3 if entry.compress else 0  # type: ignore[attr-defined]
    return header
