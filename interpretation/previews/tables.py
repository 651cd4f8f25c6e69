"""A window onto a table: some rows of one sheet, wherever they lie, for the same cost."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import itemgetter
from typing import IO, NamedTuple

import orjson
from django.conf import settings

from interpretation.models import Run
from interpretation.previews.making import open_preview
from interpretation.sandbox.previews import BLOCK_ROWS, read_index
from sources.models import Source
from tenants.errors import Code, NeotomaError

# The rows of JSON have paths rather than numbers, so its evidence is shown in the text.
TABLE_READERS = ("workbook", "delimited")


class TableRow(NamedTuple):
    """`start` and `lengths` say where its cells stand in the run's text."""

    number: int
    start: int
    lengths: list[int]
    cells: list[str]

    def columns_in(self, span: Sequence[int]) -> set[int]:
        """The columns, from 1, that a span of the text touches."""
        starts = accumulate((length + 1 for length in self.lengths), initial=self.start)
        cells = enumerate(zip(starts, self.lengths, strict=False), 1)
        return {column for column, (start, length) in cells if start < span[1] and span[0] < start + length}


@dataclass(frozen=True)
class TableWindow:
    """`earlier` and `later` are where the neighbouring windows start. `last_row` is None if the end was not read."""

    sheets: list[str | None]
    sheet: str | None
    header: TableRow | None
    rows: list[TableRow]
    earlier: int | None
    later: int | None
    last_row: int | None


def table_window(source: Source, run: Run, sheet: str | None, row: int) -> TableWindow:
    """The block of rows that has this one in it, or the nearest. An unknown sheet gives the first."""
    wanted = {"locale": run.interpretation_config.get("locale"), "max_bytes": settings.PREVIEW_CACHE_BYTES // 2}
    with open_preview(source, wanted | {"only_start": True}) as preview:
        window = _window(preview, run, sheet, row)
    # The start of a long sheet is there at once. Its last block only shows where the next window begins.
    if window.last_row is not None or window.later is not None:
        return window
    with open_preview(source, wanted | {"only_start": False}) as preview:
        return _window(preview, run, sheet, row)


def _window(preview: IO[bytes], run: Run, name: str | None, row: int) -> TableWindow:
    sheets = read_index(preview)["sheets"]
    if not sheets:
        raise NeotomaError(Code.NOT_FOUND, "This file has no table to show.")
    sheet = next((each for each in sheets if each["name"] == name), sheets[0])
    blocks = sheet["blocks"]
    at = max(bisect_right(blocks, row, key=itemgetter(0)) - 1, 0)
    return TableWindow(
        sheets=[each["name"] for each in sheets],
        sheet=sheet["name"],
        header=_header(_block(preview, blocks[0][1]), run, sheet["name"]),
        rows=_block(preview, blocks[at][1]),
        earlier=blocks[at - 1][0] if at else None,
        later=blocks[at + 1][0] if at + 1 < len(blocks) else None,
        last_row=sheet["last_row"],
    )


def _block(preview: IO[bytes], offset: int) -> list[TableRow]:
    preview.seek(offset)
    return [TableRow(*row) for row in orjson.loads(preview.readline())[:BLOCK_ROWS]]


def _header(first_rows: list[TableRow], run: Run, sheet: str | None) -> TableRow | None:
    """The row that the run took its column names from. A sheet with several tables has none that fits all."""
    tables = [table for table in run.tables if table["sheet"] == sheet]
    names = set(tables[0]["columns"]) - {""} if len(tables) == 1 else None
    return next((row for row in first_rows if {" ".join(cell.split()) for cell in row.cells} - {""} == names), None)
