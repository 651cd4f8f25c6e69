"""The model that every page-like format is read into: words, cells, lines and pages.

A cell is words that belong together on one line, such as a label, a table cell or a line of a paragraph.
Boxes are in the page's own units, turned so that its text is upright and level. Only their proportions matter.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from interpretation.readers.base import Place

# Geometry is costly to keep. Beyond these a file still gives all its text, but no positions.
LAID_OUT_PAGES = 100
LAID_OUT_CHARACTERS = 300_000


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2

    def shared_width(self, other: "Box") -> float:
        """Negative for boxes that stand apart: then it is the gap between them."""
        return min(self.right, other.right) - max(self.left, other.left)

    def shared_height(self, other: "Box") -> float:
        return min(self.bottom, other.bottom) - max(self.top, other.top)


def enclose(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


@dataclass(frozen=True, slots=True)
class Word:
    """`shown` is the box as fractions of the displayed page, in formats that have pages. `score` is OCR's own."""

    text: str
    box: Box
    shown: Box | None = None
    score: float = 1.0
    bold: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Cell:
    """`text` stands at `start` in the reading's text, and holds the words with one character between each two.

    That character is always a plain space, and `written` is the text as it stands where the file has another.
    `size` is the height of its letters.
    """

    text: str
    start: int
    words: tuple[Word, ...]
    box: Box
    size: float
    page: int | None
    written: str | None = None

    @classmethod
    def of(cls, words: Sequence[Word], start: int, page: int | None = None) -> "Cell":
        text, box = " ".join(word.text for word in words), enclose(word.box for word in words)
        return cls(text, start, tuple(words), box, sorted(word.box.height for word in words)[len(words) // 2], page)

    def words_in(self, start: int, end: int) -> Sequence[Word]:
        """The words that `text[start:end]` touches, and at least one."""
        starts = [0]
        for word in self.words[:-1]:
            starts.append(starts[-1] + len(word.text) + 1)
        return self.words[bisect_right(starts, start) - 1 : bisect_right(starts, max(start, end - 1))]

    def place(self, start: int = 0, end: int | None = None) -> Place:
        end = len(self.text) if end is None else end
        shown = [word.shown for word in self.words_in(start, end) if word.shown]
        box = None
        if shown:
            left, top, right, bottom = (round(min(max(edge, 0.0), 1.0), 4) for edge in enclose(shown))
            box = (left, top, right, bottom)
        return Place(self.start + start, self.start + end, (self.written or self.text)[start:end], self.page, box)


Line = tuple[Cell, ...]


@dataclass(frozen=True)
class Page:
    """Lines run from top to bottom, and their cells from left to right. A `scanned` page may hold misread letters."""

    lines: tuple[Line, ...]
    scanned: bool = False


@dataclass(frozen=True)
class Layout:
    """A reading. `text` covers the whole file; `pages` does so too unless `partial`.

    `title` and `author` are what the file's metadata says. `unread_pages` needed OCR, which is not installed.
    `encoding_doubt` says why a text file may have been decoded wrongly. `artwork` reads, by OCR, the words that the
    first page shows only in pictures, such as a logo. They are no part of `text`.
    """

    text: Callable[[], Iterator[str]]
    pages: tuple[Page, ...]
    file_name: str
    title: str = ""
    author: str = ""
    page_count: int | None = None
    partial: bool = False
    unread_pages: tuple[int, ...] = ()
    encoding_doubt: str | None = None
    artwork: "Callable[[], Layout | None] | None" = None
