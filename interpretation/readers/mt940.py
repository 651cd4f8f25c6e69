"""SWIFT MT940 and MT942 statements, as a series of tagged fields."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from interpretation.readers.base import InputFile, Place
from interpretation.readers.decoding import head_text, read_text
from interpretation.readers.whole_text import TextReading, trimmed_place

# A line also starts after a SWIFT block's "{4:", a start-of-header byte, or the "@@" of old home-banking files.
LINE_START = r"(?:^|(?<=[\r\n\x01])|(?<=\{4:)|(?<=@@))[ \t]*"
TAG = re.compile(rf"{LINE_START}:(13D?|2[01]|25P?|28[CD]?|34F?|6[02][FM]?|6[145]|86E?|90[CD]|NS):")
MESSAGE_END = re.compile(r"(?:[\r\n]|@@)(?:-\}|\{[1-5S]:|(?:-(?:XXX)?|\$)[ \t]*(?=[\r\n\x03\x1a]|@@|\Z))|[\x03\x1a]")
LINE = re.compile(r"(?:[^\r\n@]|(?<!@)@(?!@))+")
SIGNATURE = re.compile(rf"{LINE_START}:(?:61:\s*[0-9]{{6}}|6[02][FM]?:\s*[CD][0-9]{{6}}|34F:[A-Z]{{3}})")
HEADER_TAGS = ("13", "20", "21", "25", "28", "34")
# Banks put a few lines of their own before the first field. A text that merely quotes a statement has more.
LONGEST_PREAMBLE = 1024


@dataclass(frozen=True)
class Field:
    """`tag` is the number without its letter. `lines` are the spans in `source` of the lines that are not blank."""

    tag: str
    lines: tuple[tuple[int, int], ...]
    source: str

    @cached_property
    def text(self) -> str:
        """The lines with nothing between them: banks wrap in the middle of words and numbers."""
        return "".join(self.source[start:end] for start, end in self.lines)

    def part(self, spans: Iterable[tuple[int, int]]) -> "Field":
        """The field that is left when only these spans of `text` are kept."""
        kept = []
        for first, last in spans:
            for index in range(bisect_right(self._offsets, first) - 1, bisect_left(self._offsets, last)):
                (start, end), offset = self.lines[index], self._offsets[index]
                kept.append((start + max(first - offset, 0), min(start + last - offset, end)))
        return Field(self.tag, tuple(kept), self.source)

    def place(self, start: int, end: int) -> Place:
        """Where `text[start:end]`, which must not be empty, stands in the file."""
        lines = self.part([(start, end)]).lines
        return trimmed_place(self.source, lines[0][0], lines[-1][1])

    @cached_property
    def _offsets(self) -> list[int]:
        """Where each line starts in `text`, and where the last one ends."""
        return [0, *accumulate(end - start for start, end in self.lines)]


class Mt940Reading(TextReading):
    def fields(self) -> Iterator[Field]:
        for tag, following in _with_next(self._tags()):
            end = following.start() if following else len(self.source)
            if message_end := MESSAGE_END.search(self.source, tag.end(), end):
                end = message_end.start()
            lines = tuple(line.span() for line in LINE.finditer(self.source, tag.end(), end) if line[0].strip())
            yield Field(tag[1][:2], lines, self.source)

    def _tags(self) -> Iterator[re.Match[str]]:
        """Free text that wraps in a time such as 14:20:05 looks like a header field, but no header field follows."""
        previous = ""
        for tag, following in _with_next(TAG.finditer(self.source)):
            header_goes_on = following is not None and following[1][:2] in (*HEADER_TAGS, "60", "NS")
            if previous == "86" and tag[1][:2] in HEADER_TAGS and not header_goes_on:
                continue
            previous = tag[1][:2]
            yield tag


def accepts(file: InputFile) -> bool:
    head = head_text(file)
    first = TAG.search(head, 0, LONGEST_PREAMBLE)
    return first is not None and SIGNATURE.search(head) is not None


def read(file: InputFile) -> Mt940Reading:
    return Mt940Reading(file, *read_text(file))


def _with_next(tags: Iterator[re.Match[str]]) -> Iterator[tuple[re.Match[str], re.Match[str] | None]]:
    current = next(tags, None)
    while current:
        following = next(tags, None)
        yield current, following
        current = following
