"""Lines into rows and cells. The `csv` module is of no use here, because it does not tell where a cell stood."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from interpretation.readers.delimited.aligned import cut_at
from interpretation.readers.limits import MAX_COLUMNS, check_column_count
from interpretation.readers.table import Row, tidy

# A quote that stays open for longer than this is a stray one.
MAX_CELL_CHARACTERS = 16 * 1024**2
# DOS programs end a file with Ctrl-Z, and some pad it with NUL.
LINE_END = "\r\n\x1a\x00"
# Files that were joined end to end keep their byte-order marks.
BYTE_ORDER_MARK = "\ufeff"
PLAIN_CELL = "{q}[^{q}]*+{q}|[^{q}{d}]*+"
WRAPPED_ROW = re.compile(r'"(?:[^"]++|"")*+"')
# Text that was copied out of a chat or a manual may keep its Markdown fences.
FENCE = re.compile(r"```[a-z]* *")
SEPARATOR_LINE = re.compile(r"\"?sep=(.)\"?[,;\t]*", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """A table of one column has a line feed for its `delimiter`. `width` is the usual number of cells, once known.

    In a `wrapped` file each row is quoted as a whole, as a spreadsheet saves one that it opened as a single column.
    `padding` is the spreadsheet's own delimiter, with which it may have filled up the end of each line.
    With `gutters`, the columns are lined up and lines are cut at those positions.
    """

    delimiter: str
    quote: str = '"'
    width: int | None = None
    wrapped: bool = False
    padding: str = ""
    gutters: tuple[int, ...] = ()

    @cached_property
    def plain(self) -> re.Pattern[str]:
        """Quotes stand around whole cells only. Most quoted rows are like that, and need nothing undone."""
        return self._cells(PLAIN_CELL)

    @cached_property
    def plain_row(self) -> re.Pattern[str]:
        cell = PLAIN_CELL.format(d=(delimiter := re.escape(self.delimiter)), q=self.quote)
        return re.compile(f"(?:{cell})(?:{delimiter}(?:{cell}))*+")

    @cached_property
    def standard(self) -> re.Pattern[str]:
        """RFC 4180, with padding around the quotes. The last cell may be open, and go on in the next line."""
        return self._cells(r"{pad}{q}(?:[^{q}]++|{q}{q})*+(?:{q}{pad}(?={d}|\Z)|\Z)|[^{d}]*")

    @cached_property
    def backslashed(self) -> re.Pattern[str]:
        """As databases write: a backslash protects the next character."""
        return self._cells(r"{pad}{q}(?:[^{q}\\]++|\\.)*+{q}{pad}(?={d}|\Z)|(?:[^{d}\\]++|\\.?)*+")

    @cached_property
    def careless(self) -> re.Pattern[str]:
        """Quotes within quoted cells were not doubled."""
        return self._cells(r"{pad}{q}(?:[^{q}]++|{q}(?!{d}|\Z))*+{q}|[^{d}]*")

    @cached_property
    def open_cell(self) -> re.Pattern[str]:
        return re.compile(rf" *{self.quote}(?:[^{self.quote}]++|{self.quote * 2})*+")

    @cached_property
    def cell_end(self) -> re.Pattern[str]:
        """Matches the part of an open cell that is in a later line. `closed` is its closing quote, if proper."""
        quote, delimiter = self.quote, re.escape(self.delimiter)
        return re.compile(rf"(?:[^{quote}]++|{quote * 2})*+(?P<closed>{quote} *(?={delimiter}|[\r\n]|\Z))?")

    def _cells(self, cell: str) -> re.Pattern[str]:
        delimiter, pad = re.escape(self.delimiter), "" if self.delimiter == " " else " *+"
        return re.compile(f"{delimiter}({cell.format(d=delimiter, q=self.quote, pad=pad)})", re.DOTALL)


def split_rows(lines: Iterable[str], dialect: Dialect) -> Iterator[Row]:
    """`lines` keep their line ends. Damaged quoting spoils its own line only."""
    source = iter(lines)
    ahead: deque[str] = deque()
    delimiter, quote, width = dialect.delimiter, dialect.quote, dialect.width
    plainly_quoted, plain_pieces = dialect.plain_row.fullmatch, dialect.plain.findall
    escaped_quote, line_end = f"\\{quote}", LINE_END + dialect.padding
    number = end = 0
    while line := (ahead.popleft() if ahead else next(source, "")):
        if line[0] == BYTE_ORDER_MARK:
            line, end = line[1:], end + 1
        start, raw = end, line.rstrip(line_end)
        if raw.startswith("```") and FENCE.fullmatch(raw):
            number, end = number + 1, end + len(line)
            continue
        if number == 0 and SEPARATOR_LINE.fullmatch(raw):
            end += len(line)
            continue
        if dialect.gutters:
            pieces = cut_at(raw, dialect.gutters)
            cells = list(map(str.strip, pieces))
        elif quote not in raw:
            pieces = raw.split(delimiter, MAX_COLUMNS)
            cells = list(map(str.strip, pieces))
        elif dialect.wrapped and WRAPPED_ROW.fullmatch(raw):
            start, raw = start + 1, raw[1:-1]
            unwrapped = dialect.standard.findall(delimiter + raw.replace('""', '"'))
            pieces = [piece.replace('"', '""') for piece in unwrapped]
            cells = [_unquote(piece, quote) for piece in unwrapped]
        elif plainly_quoted(raw):
            pieces = plain_pieces(delimiter + raw)
            cells = [piece.strip(quote).strip() for piece in pieces]
        else:
            line, pieces = _quoted_row(line, source, ahead, dialect)
            raw, pieces[-1] = line.rstrip(line_end), pieces[-1].rstrip(dialect.padding)
            cells = [_unquote(piece, quote) if quote in piece else piece.strip() for piece in pieces]
        if width and (len(pieces) > width or escaped_quote in raw):
            pieces, cells = _repair(raw, dialect) or (pieces, cells)
            check_column_count(len(pieces))
        if "\x00" in raw or not raw.isascii():
            cells = list(map(tidy, cells))
        number, end = number + 1, end + len(line)
        if any(cells):
            yield Row(number, cells, start, raw, pieces)


def _quoted_row(line: str, source: Iterator[str], ahead: deque[str], dialect: Dialect) -> tuple[str, list[str]]:
    """The row that begins with `line`, with the further lines that its quoted cells take in, and its pieces."""
    delimiter = dialect.delimiter
    lines, pieces = [line], dialect.standard.findall(delimiter + line.rstrip(LINE_END))
    while dialect.open_cell.fullmatch(pieces[-1]):
        rest, closed_at = _rest_of_cell(source, ahead, dialect)
        if not rest:
            pieces[-1:] = pieces[-1].split(delimiter)
            break
        line_end = lines[-1][len(lines[-1].rstrip(LINE_END)) :]
        pieces[-1] += line_end + "".join(rest[:-1]) + rest[-1][:closed_at]
        pieces += dialect.standard.findall(rest[-1][closed_at:].rstrip(LINE_END))
        lines += rest
    return "".join(lines), pieces


def _rest_of_cell(source: Iterator[str], ahead: deque[str], dialect: Dialect) -> tuple[list[str], int]:
    """The lines up to the closing quote, and where it ends in the last. If there is none, they are put back."""
    taken: list[str] = []
    size = 0
    while size < MAX_CELL_CHARACTERS and (line := ahead.popleft() if ahead else next(source, "")):
        taken.append(line)
        size += len(line) + 64  # Short lines cost more memory than their characters do.
        match = dialect.cell_end.match(line)
        if match and match["closed"]:
            return taken, match.end()
        if match and match.end() < len(line):
            break
    ahead.extendleft(reversed(taken))
    return [], 0


def _unquote(piece: str, quote: str) -> str:
    piece = piece.strip()
    # ="007" is how exports keep a spreadsheet from dropping leading zeros.
    if piece.startswith('="') and piece.count('"') == 2 and piece[-1] == '"':
        return piece[2:-1].strip()
    if len(piece) < 2 or piece[0] != quote or piece[-1] != quote:
        return piece
    cell = piece[1:-1].replace(quote * 2, quote).strip()
    if cell.startswith('="'):
        return _unquote(cell, '"')
    return cell.replace("\r\n", "\n").replace("\r", "\n") if "\r" in cell else cell


def _repair(raw: str, dialect: Dialect) -> tuple[list[str], list[str]] | None:
    """The pieces and cells under other rules of quoting, if those give the row its proper width."""
    delimiter, quote = dialect.delimiter, dialect.quote
    if "\\" in raw:
        pieces = dialect.backslashed.findall(delimiter + raw)
        if len(pieces) == dialect.width and None not in (cells := [_unescape(piece, dialect) for piece in pieces]):
            return pieces, [cell or "" for cell in cells]
    if quote in raw and len(pieces := dialect.careless.findall(delimiter + raw)) == dialect.width:
        return pieces, [_unquote(piece, quote) for piece in pieces]
    return None


def _unescape(piece: str, dialect: Dialect) -> str | None:
    """None when a backslash would leave the quotes open, as the last one of a Windows path does."""
    piece, quote = piece.strip(), dialect.quote
    if piece.startswith(quote):
        if not re.fullmatch(rf"{quote}(?:[^{quote}\\]++|\\.)*+{quote}", piece, re.DOTALL):
            return None
        piece = piece[1:-1].strip()
    return re.sub(rf"\\([\\{quote}{re.escape(dialect.delimiter)}])", r"\1", piece)
