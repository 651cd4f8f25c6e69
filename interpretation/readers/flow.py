"""Gives flowing formats (DOCX, HTML) a geometry: paragraphs stack, and table cells stand side by side.

Such files have no fixed pages, so their places carry a span but neither page nor box.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import StringIO

from interpretation.readers.layout import LAID_OUT_CHARACTERS, Box, Cell, Page, Word
from interpretation.readers.limits import Limits, too_deep
from interpretation.readers.spans import RowSpans, span_of

# In heights of an ordinary letter.
PAGE_WIDTH = 56.0
LETTER_WIDTH = 0.5
LINE_PITCH = 1.6
TAB_STOP = 4.0
GUTTER = 1.0
LARGEST_SIZE = 1.55
WIDEST_SPAN = 64
PIECE_CHARACTERS = 1024**2
WIDE_GAP = re.compile(r"\s*\t\s*|\s{3,}")


@dataclass(frozen=True)
class Style:
    """`size` is relative to body text. `align` runs from 0 for left to 1 for right."""

    size: float = 1.0
    bold: bool = False
    align: float = 0.0


@dataclass(frozen=True)
class _TextLine:
    start: int
    text: str
    style: Style


@dataclass
class _TableCell:
    span: int
    blocks: list["_TextLine | _Table"] = field(default_factory=list)


@dataclass
class _Table:
    """`column` is where the last row's next cell goes."""

    rows: list[list[_TableCell]] = field(default_factory=list)
    row_spans: RowSpans = field(default_factory=RowSpans)
    column: int = 0


class FlowWriter:
    """Takes a document as a stream of events. Calls may be as unbalanced as the markup that they come from."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._text = StringIO()
        self._length = 0
        self._pending: list[str] = []
        self._style: Style | None = None
        self._body: list[_TextLine | _Table] = []
        self._tables: list[_Table] = []

    @property
    def partial(self) -> bool:
        return self._length > LAID_OUT_CHARACTERS

    def text(self) -> Iterator[str]:
        whole = self._text.getvalue()
        return (whole[start : start + PIECE_CHARACTERS] for start in range(0, len(whole), PIECE_CHARACTERS))

    def write(self, text: str, style: Style) -> None:
        """A line takes the style of its first letter."""
        self._pending.append(text)
        if self._style is None and text.strip():
            self._style = style

    def end_line(self, *, keep_blank: bool = False) -> None:
        parts = WIDE_GAP.split("".join(self._pending).strip())
        line = "\t".join(" ".join(part.split()) for part in parts)
        if line or keep_blank:
            if not self.partial:
                self._blocks().append(_TextLine(self._length, line[:LAID_OUT_CHARACTERS], self._style or Style()))
            self._length += self._text.write(line + "\n")
        self._pending, self._style = [], None

    def start_table(self) -> None:
        self.end_line()
        if len(self._tables) >= self._limits.nesting:
            raise too_deep("Tables", self._limits)
        table = _Table()
        if not self.partial:
            self._blocks().append(table)
        self._tables.append(table)

    def start_row(self) -> None:
        self.end_line()
        if self._tables and not self.partial:
            self._tables[-1].rows.append([])
            self._tables[-1].column = 0

    def start_cell(self, colspan: str = "", rowspan: str = "") -> None:
        self.end_line()
        if not self._tables or self.partial:
            return
        table, width = self._tables[-1], min(span_of(colspan), WIDEST_SPAN)
        if not table.rows:
            self.start_row()
        column = table.row_spans.place(len(table.rows), table.column, width, span_of(rowspan))
        if column > table.column:
            table.rows[-1].append(_TableCell(column - table.column))
        table.rows[-1].append(_TableCell(width))
        table.column = column + width

    def set_span(self, colspan: str) -> None:
        """For Word, which gives the span after the cell's start, and has a cell of its own in each merged row."""
        if cell := self._open_cell():
            cell.span = min(span_of(colspan), WIDEST_SPAN)

    def end_table(self) -> None:
        self.end_line()
        if self._tables:
            self._tables.pop()

    def page(self) -> Page:
        self.end_line()
        lines: dict[int, list[Cell]] = defaultdict(list)
        _place(self._body, 0.0, PAGE_WIDTH, 0, lines)
        return Page(tuple(tuple(lines[row]) for row in sorted(lines)))

    def _open_cell(self) -> _TableCell | None:
        return next((table.rows[-1][-1] for table in reversed(self._tables) if table.rows and table.rows[-1]), None)

    def _blocks(self) -> list[_TextLine | _Table]:
        cell = self._open_cell()
        return cell.blocks if cell else self._body


def _place(blocks: list[_TextLine | _Table], left: float, right: float, row: int, lines: dict[int, list[Cell]]) -> int:
    """Lay the blocks out between `left` and `right` from `row` on, and return the first free row."""
    for block in blocks:
        if isinstance(block, _TextLine):
            if block.text:
                lines[row] += _cells(block, left, right, row * LINE_PITCH)
            row += 1
            continue
        columns = max((sum(cell.span for cell in cells) for cells in block.rows), default=0)
        width = (right - left) / max(columns, 1)
        for cells in block.rows:
            edge, top = left, row
            for cell in cells:
                end = edge + cell.span * width
                row = max(row, _place(cell.blocks, edge, end - min(GUTTER, width / 4), top, lines))
                edge = end
        row += 1 if columns > 1 else 0
    return row


def _cells(line: _TextLine, left: float, right: float, top: float) -> Iterator[Cell]:
    parts = list(re.finditer(r"[^\t]+", line.text))
    starts: list[float] = []
    edge = 0.0
    for part in parts:
        starts.append((edge // TAB_STOP + 2) * TAB_STOP if starts else 0.0)
        edge = starts[-1] + len(part[0]) * LETTER_WIDTH
    # A line that is too long is squeezed rather than wrapped, so that it stays one cell and in its own column.
    squeeze = min((right - left) / edge, 1.0)
    origin = left + line.style.align * (right - left - edge * squeeze)
    bottom = top + min(line.style.size, LARGEST_SIZE)
    for part, start in zip(parts, starts, strict=True):
        words = []
        for word in re.finditer(r"\S+", part[0]):
            begin, end = (origin + (start + offset * LETTER_WIDTH) * squeeze for offset in word.span())
            words.append(Word(word[0], Box(begin, top, end, bottom), bold=line.style.bold))
        if words:
            yield Cell.of(words, line.start + part.start())
