"""What every reader takes and gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from interpretation.readers.limits import Limits

HEAD_BYTES = 64 * 1024
# How the container of the older Office formats begins, which workbooks and Outlook messages share.
COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")


@dataclass(frozen=True)
class InputFile:
    """A stored original on the local disk. The content decides its format; the name and MIME type are hints.

    `locale` is the caller's, and helps to tell the code page of a file that names none.
    """

    path: Path
    file_name: str = ""
    mime_type: str = "application/octet-stream"
    limits: Limits = field(default_factory=Limits)
    locale: str | None = None

    @cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(HEAD_BYTES)


class Place(NamedTuple):
    """Where a value was found: `text[start:end] == quote`, counted in code points of the reading's text.

    `page`, `row` and `column` count from 1, as a viewer or a spreadsheet shows them. `box` is left, top, right and
    bottom as fractions of the page as it is displayed. `path` is an XPath or a JSON Pointer.
    A tuple rather than a dataclass, because a large table makes millions of them.
    """

    start: int
    end: int
    quote: str
    page: int | None = None
    box: tuple[float, float, float, float] | None = None
    sheet: str | None = None
    row: int | None = None
    column: int | None = None
    path: str | None = None


class Reading(Protocol):
    """A file as one reader understood it. Each family of formats adds its own structure to this."""

    def text(self) -> Iterator[str]:
        """The text that places point into, in pieces. The same on every call."""


class NotThisFormat(Exception):
    """Raised by `read` when a closer look shows that the file belongs to a later reader."""


class Reader(Protocol):
    """A module in this package. It imports its parsing library inside `read` if that library is slow to load."""

    def accepts(self, file: InputFile) -> bool:
        """A quick look that never raises."""

    def read(self, file: InputFile) -> Reading:
        """Raises `NeotomaError` with `DAMAGED_FILE`, `PASSWORD_REQUIRED` or `LIMIT_EXCEEDED` and the cause."""
