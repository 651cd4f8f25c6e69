"""The base of the readings whose text is the decoded file, exactly as it stands."""

from collections.abc import Iterator
from dataclasses import dataclass

from interpretation.readers.base import InputFile, Place
from interpretation.readers.decoding import Encoding


@dataclass(frozen=True)
class TextReading:
    file: InputFile
    source: str
    encoding: Encoding

    def text(self) -> Iterator[str]:
        yield self.source


def trimmed_place(text: str, start: int, end: int, path: str | None = None) -> Place:
    """The place of `text[start:end]` without the white space around it."""
    written = text[start:end]
    start, quote = end - len(written.lstrip()), written.strip()
    return Place(start, start + len(quote), quote, path=path)
