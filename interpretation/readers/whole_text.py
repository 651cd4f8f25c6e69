"""The base of the readings whose text is the decoded file, exactly as it stands."""

from collections.abc import Iterator
from dataclasses import dataclass

from interpretation.readers.base import InputFile, Limits, Place
from interpretation.readers.decoding import Encoding
from tenants.errors import Code, NeotomaError


@dataclass(frozen=True)
class TextReading:
    file: InputFile
    source: str
    encoding: Encoding

    def text(self) -> Iterator[str]:
        yield self.source


def trimmed_place(text: str, start: int, end: int) -> Place:
    """The place of `text[start:end]` without the white space around it."""
    written = text[start:end]
    start, quote = end - len(written.lstrip()), written.strip()
    return Place(start, start + len(quote), quote)


def check_count(count: int, limits: Limits, things: str) -> None:
    """Entries, cards, messages and members all count as rows."""
    if count > limits.rows:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED, f"The file has more than {limits.rows:,} {things}. Split it.", limit="rows"
        )
