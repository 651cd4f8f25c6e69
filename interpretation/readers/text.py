"""Plain text and Markdown. The reading's text is the decoded file, and its geometry is that of a typewriter."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from interpretation.readers import decoding
from interpretation.readers.base import InputFile
from interpretation.readers.layout import LAID_OUT_CHARACTERS, Box, Cell, Layout, Page, Word

# In heights of a letter.
LETTER_WIDTH = 0.6
LINE_PITCH = 1.6
HEADING_SIZE = 1.5
TAB_COLUMNS = 8
TABLE_COLUMN_LETTERS = 40

LINE = re.compile(r"([^\r\n\f]*)(?:\r\n|[\r\n\f]|$)")
CELL = re.compile(r"\S+(?:[^\S\t]\S+)*")
HEADING = re.compile(r"\s{0,12}#{1,6}\s+(?=\D)")
# Markdown's marks, drawn lines and a terminal's colour codes say nothing.
MARKUP = re.compile(
    r"\*\*+|__+|`|^\s{0,8}[-*+>] (?=\D)|<br ?/?>|:?-{3,}:?|={3,}|\.{4,}|[\u2500-\u257f\0]+|\x1b\[[\d;]{0,20}m"
)
TABLE_RULE = re.compile(r"[\s|:+=-]*[-=]{2}[\s|:+=-]*")


def accepts(file: InputFile) -> bool:
    return decoding.is_text(file.head)


def read(file: InputFile) -> Layout:
    encoding = decoding.detect_encoding(file)
    with decoding.open_text(file, encoding) as stream:
        head, more = stream.read(LAID_OUT_CHARACTERS), bool(stream.read(1))
    lines, row = [], 0
    for match in LINE.finditer(head):
        # A rule under a table's header must not part it from its values.
        if TABLE_RULE.fullmatch(match[1][:500]):
            continue
        if cells := tuple(_cells(match[1], match.start(), row * LINE_PITCH)):
            lines.append(cells)
        row += 1
    text = partial(decoding.stream_text, file, encoding)
    return Layout(text, (Page(tuple(lines)),), file.file_name, partial=more, encoding_doubt=encoding.doubt)


def _cells(line: str, start: int, top: float) -> Iterator[Cell]:
    masked = MARKUP.sub(lambda mark: " " * len(mark[0]), line)
    heading = HEADING.match(masked)
    if heading:
        masked = masked[heading.end() :].rjust(len(line))
    bottom = top + (HEADING_SIZE if heading else 1.0)
    columns = _columns(line)
    for cell in CELL.finditer(masked.replace("|", "\t")):
        left = columns[cell.start()]
        words = [
            Word(word[0], Box((left + word.start()) * LETTER_WIDTH, top, (left + word.end()) * LETTER_WIDTH, bottom))
            for word in re.finditer(r"\S+", cell[0])
        ]
        yield replace(Cell.of(words, start + cell.start()), written=line[cell.start() : cell.end()])


def _columns(line: str) -> list[int]:
    """The column of each character. Markdown's tables need not line up, so their bars count as wide tab stops."""
    is_table = line.lstrip().startswith("|") or line.count("|") > 1
    columns, column, bars, padding = [], 0, 0, False
    for character in line:
        columns.append(column)
        if character == "|" and is_table:
            bars += 1
            column, padding = bars * TABLE_COLUMN_LETTERS, True
        elif not (padding and character in " *"):
            column += TAB_COLUMNS - column % TAB_COLUMNS if character == "\t" else 1
            padding = False
    return columns
