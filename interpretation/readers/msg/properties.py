"""The properties of one object in an Outlook MSG file: the message, a recipient or an attachment."""

import struct
from datetime import UTC, datetime, timedelta
from typing import Any

from olefile import OleFileIO

from interpretation.readers.mail.headers import Decoder

FIXED_STREAM = "__properties_version1.0"
# The bytes before the first fixed-size property, which differ by the kind of object.
TOP_LEVEL_HEADER, EMBEDDED_HEADER, CHILD_HEADER = 32, 24, 8
# Type, id, flags and value.
FIXED_ENTRY = struct.Struct("<HHIQ")
UNICODE, EIGHT_BIT, BINARY, OBJECT = "001F", "001E", "0102", "000D"
TIME_ZERO = datetime(1601, 1, 1, tzinfo=UTC)
MESSAGE_CODE_PAGE, INTERNET_CODE_PAGE = 0x3FFD, 0x3FDE
# Code pages that Python does not know as "cp" and their number.
CODECS = {
    20866: "koi8-r",
    21866: "koi8-u",
    50220: "iso2022_jp",
    51932: "euc_jp",
    51949: "euc_kr",
    54936: "gb18030",
    **{28590 + part: f"iso8859-{part}" for part in range(1, 16)},
}


class Properties:
    def __init__(
        self, ole: "OleFileIO[Any]", path: tuple[str, ...], header_bytes: int, parent: "Properties | None"
    ) -> None:
        self.ole, self.path = ole, path
        self.decoder: Decoder = parent.decoder if parent else Decoder()
        entries = (self._stream(FIXED_STREAM) or b"")[header_bytes:]
        entries = entries[: len(entries) - len(entries) % FIXED_ENTRY.size]
        self.fixed: dict[int, int] = {key: value for _, key, _, value in FIXED_ENTRY.iter_unpack(entries)}
        own_charset = self.codec(MESSAGE_CODE_PAGE) or self.codec(INTERNET_CODE_PAGE)
        self.charset: str | None = own_charset or (parent.charset if parent else None)

    def text(self, *keys: int) -> str:
        """The first of these that is not empty."""
        return next(filter(None, map(self._text, keys)), "")

    def binary(self, key: int) -> bytes | None:
        return self._stream(_stream_name(key, BINARY))

    def number(self, key: int) -> int:
        return self.fixed.get(key, 0) & 0xFFFFFFFF

    def codec(self, key: int) -> str | None:
        page = self.number(key)
        return CODECS.get(page, f"cp{page}") if page else None

    def time(self, key: int) -> datetime | None:
        ticks = self.fixed.get(key)
        try:
            return TIME_ZERO + timedelta(seconds=ticks // 10**7) if ticks else None
        except OverflowError:
            return None

    def children(self, prefix: str) -> list["Properties"]:
        depth = len(self.path)
        storages = self.ole.listdir(streams=False, storages=True)
        names = sorted(
            path[-1] for path in storages if tuple(path[:-1]) == self.path and path[depth].startswith(prefix)
        )
        return [Properties(self.ole, (*self.path, name), CHILD_HEADER, self) for name in names]

    def embedded(self, key: int) -> "Properties | None":
        """The message that a property holds. Embedded objects of other programs have no properties."""
        path = (*self.path, _stream_name(key, OBJECT))
        is_message = self.ole.exists("/".join((*path, FIXED_STREAM)))
        return Properties(self.ole, path, EMBEDDED_HEADER, self) if is_message else None

    def _text(self, key: int) -> str:
        if wide := self._stream(_stream_name(key, UNICODE)):
            return wide.decode("utf-16-le", "replace").strip("\0").strip()
        narrow = self._stream(_stream_name(key, EIGHT_BIT)) or b""
        return self.decoder.text(narrow.rstrip(b"\0"), self.charset).strip()

    def _stream(self, name: str) -> bytes | None:
        path = "/".join((*self.path, name))
        if not self.ole.exists(path):
            return None
        data = self.ole.openstream(path).read()
        if len(data) < self.ole.get_size(path):
            raise OSError("a part of it is cut short")
        return data


def _stream_name(key: int, kind: str) -> str:
    return f"__substg1.0_{key:04X}{kind}"
