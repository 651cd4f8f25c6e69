"""A sheet's rows as one or more tables, each with its column names, the notes above it and its body."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, pairwise
from typing import Any

from interpretation.extractors.tables.cells import column_values
from interpretation.extractors.tables.header import COMPARED_ROWS, filled, find_start, heads_data
from interpretation.extractors.tables.subheader import is_units, split_amount_header
from interpretation.extractors.tables.transactions.headings import statement_header_score
from interpretation.readers.table import Row, Table, unique_names

# A table of up to this size is held in memory. A longer one is read again from disk for each pass.
HELD_ROWS = 2_000
HELD_CHARACTERS = 2 * 1024**2
SAMPLE_ROWS = 200
# Up to this many rows above a wider table are notes on it rather than a table of their own.
MAX_NOTE_ROWS = 12


@dataclass(frozen=True)
class Section:
    """`columns` are unique and never empty. `header` holds them as written, and is None when the table has none.

    `sample` is the start of the body, and `rows` gives all of it. `added` has, by type, what fills the fields
    that a tenant added into a row's fact.
    """

    name: str | None
    columns: tuple[str, ...]
    header: list[str] | None
    preamble: Sequence[Row]
    sample: Sequence[Row]
    rows: Callable[[], Iterator[Row]]
    header_row: Row | None = None
    units: Row | None = None
    added: Mapping[str, Callable[[Any], None]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return repr(self.name) if self.name else "the table"

    @property
    def used_columns(self) -> tuple[str, ...]:
        """Without the empty columns to the left of a table that does not begin in column A."""
        rows = [self.header or (), *(row.cells for row in self.sample)]
        used = (index for index in range(len(self.columns)) if any(any(cells[index : index + 1]) for cells in rows))
        return self.columns[next(used, 0) :]

    @property
    def written_columns(self) -> tuple[str, ...]:
        """`used_columns` as the header has them, where a name may be blank or occur twice."""
        if self.header is None:
            return self.used_columns
        names = [*self.header, *[""] * len(self.columns)][: len(self.columns)]
        return tuple(" ".join(name.split()) for name in names[len(self.columns) - len(self.used_columns) :])

    def values(self, index: int) -> list[str]:
        """What a column holds in the sample, without blanks."""
        return column_values(self.sample, index)

    def column(self, index: int) -> str:
        return self.columns[index] if index < len(self.columns) else f"column_{index + 1}"

    def anchor(self, row: Row) -> str:
        return f"{self.name or 'row'}:{row.number}"

    def where(self, row: Row) -> str:
        """For messages, as in "'x' in row 3 is not a date"."""
        return f"in row {row.number} of {self.name!r}" if self.name else f"in row {row.number}"


def sections(table: Table) -> Iterator[Section]:
    held, complete = _first_rows(table)
    if table.columns is not None:
        rows = held.__iter__ if complete else table.rows
        columns = _column_names(table.columns)
        yield Section(table.name, columns, list(table.columns), table.labels, held[:SAMPLE_ROWS], rows)
    elif held and not complete:
        yield _section(table, held, complete=False)
    elif held:
        yield from (_section(table, part, complete=True) for part in _stacked_tables(held))


def _first_rows(table: Table) -> tuple[list[Row], bool]:
    held: list[Row] = []
    size = 0
    for row in table.rows():
        if len(held) == HELD_ROWS or (size > HELD_CHARACTERS and len(held) > 2):
            return held, False
        held.append(row)
        size += len(row.raw) + len(row.cells)
    return held, True


def _section(table: Table, held: list[Row], *, complete: bool) -> Section:
    position, is_header = find_start(held)
    header_row = held[position] if is_header else None
    header, begin, units = header_row.cells if header_row else None, position + is_header, None
    if header_row and begin < len(held):
        if joined := split_amount_header(header_row, held[begin], held[begin + 1 :]):
            header, header_row, begin = joined, None, begin + 1
        elif is_units(held[begin], held[begin + 1 :]):
            units, begin = held[begin], begin + 1
    body = held[begin:]
    rows = body.__iter__ if complete else partial(_rows_from, table, begin)
    width = max(map(_extent, held[position:]))
    # Between separators, cells beyond the header are a sign of damage. In a sheet they are a column without a name.
    if header and held[position].sheet is None:
        width = min(width, len(header))
    names = [*(header or ()), *[""] * width][:width]
    sample = [row.padded(width) for row in body[:SAMPLE_ROWS] if row.cells != header]
    preamble = [*table.labels, *held[:position]]
    return Section(table.name, _column_names(names), header, preamble, sample, rows, header_row, units)


def _rows_from(table: Table, position: int) -> Iterator[Row]:
    return islice(table.rows(), position, None)


def _extent(row: Row) -> int:
    return max(number for number, cell in enumerate(row.cells, 1) if cell)


def _column_names(header: Sequence[str]) -> tuple[str, ...]:
    return unique_names(" ".join(name.split()) or f"column_{number}" for number, name in enumerate(header, 1))


def _stacked_tables(rows: list[Row]) -> Iterator[list[Row]]:
    """Split where a blank row is followed by a header of another table."""
    gaps = [position for position, (a, b) in enumerate(pairwise(rows), 1) if b.number > a.number + 1]
    begin = 0
    for gap, end in pairwise([*gaps, len(rows)]):
        if end - gap > 1 and _begins_table(rows[gap:end], rows[begin:gap]):
            yield rows[begin:gap]
            begin = gap
    yield rows[begin:]


def _begins_table(block: list[Row], above: list[Row]) -> bool:
    position = next((position for position, row in enumerate(block) if filled(row) > 1), 0)
    header = block[position]
    if filled(header) < 2 or not heads_data(header, block[position + 1 : position + COMPARED_ROWS]):
        return False
    start = find_start(above)
    earlier, body = above[start.position], above[start.position + 1 :]
    if not body or earlier.cells == header.cells or filled(earlier) < 2:
        return False
    if len(above) <= MAX_NOTE_ROWS and not statement_header_score(earlier.cells):
        is_note = not start.is_header or not heads_data(earlier, body) or filled(earlier) == 2 < filled(header)
        if is_note or statement_header_score(header.cells):
            return False
    return _extent(header) != _extent(earlier) or heads_data(header, body[-COMPARED_ROWS:])
