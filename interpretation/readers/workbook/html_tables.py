"""The tables of an HTML file as the rows of one sheet."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from interpretation.readers.html_parsing import BLOCKS, UNSHOWN, parse_html
from interpretation.readers.limits import check_column_count
from interpretation.readers.spans import RowSpans, span_of
from interpretation.readers.workbook.sheet import NumberedRows


@dataclass(slots=True)
class _Row:
    """`cells` holds the pieces of each column's text. A row that `wraps` has a table in it."""

    table: "_Table"
    cells: list[list[str]] = field(default_factory=list)
    wraps: bool = False


@dataclass(eq=False)
class _Table:
    row_spans: RowSpans = field(default_factory=RowSpans)
    row_count: int = 0
    row: _Row | None = None
    cell: list[str] | None = None


class _Collector:
    """A cell or a row ends where the next begins, since the parser keeps it open around an unclosed `div`."""

    def __init__(self) -> None:
        self.rows: list[_Row] = []
        # The first is for rows outside any table.
        self._open = [_Table()]
        self._hidden_depth = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        table = self._open[-1]
        self._hidden_depth += tag in UNSHOWN
        if tag == "table":
            if table.row:
                table.row.wraps = True
            self._open.append(_Table())
        elif tag == "tr":
            self._start_row(table)
        elif tag in ("td", "th"):
            self._start_cell(table, span_of(attributes.get("colspan")), span_of(attributes.get("rowspan")))
        elif tag in BLOCKS or tag == "br":
            self.data(" ")

    def end(self, tag: str) -> None:
        self._hidden_depth -= tag in UNSHOWN
        if tag == "table":
            self._open.pop()
        if tag in ("td", "th"):
            self._open[-1].cell = None
        elif tag in BLOCKS or tag == "table":
            self.data(" ")

    def data(self, text: str) -> None:
        if (cell := self._open[-1].cell) is not None and not self._hidden_depth:
            cell.append(text)

    def close(self) -> None:
        pass

    def _start_row(self, table: _Table) -> _Row:
        table.row, table.cell = _Row(table), None
        table.row_count += 1
        self.rows.append(table.row)
        return table.row

    def _start_cell(self, table: _Table, width: int, height: int) -> None:
        cells = (table.row or self._start_row(table)).cells
        # Also beforehand, because placing a cell costs memory by its width.
        check_column_count(width)
        column = table.row_spans.place(table.row_count, len(cells), width, height)
        check_column_count(column + width)
        cells += ([] for _ in range(len(cells), column + width))
        table.cell = cells[column]


def html_rows(markup: str) -> NumberedRows:
    """With a blank row after each table, as a spreadsheet program opens them. A merged cell fills its first place."""
    collector = _Collector()
    parse_html([markup], collector)
    rows: NumberedRows = []
    number, previous_table = 0, None
    for row in collector.rows:
        cells = [" ".join("".join(pieces).split()) for pieces in row.cells]
        if any(cells) or not row.wraps:
            number += 2 if rows and row.table is not previous_table else 1
            previous_table = row.table
            rows.append((number, cells))
    return rows
