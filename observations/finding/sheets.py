"""Entities as the rows of a CSV file or a workbook. Pure. No text ever becomes a formula."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import orjson

from observations.finding import ordering
from observations.finding.ordering import Encoder

# Text, or a value that a spreadsheet has a type for.
Cell = str | Decimal | date | bool | None

SHEET_ROWS = 1_048_576
CELL_LENGTH = 32_767

# What a spreadsheet's binary numbers hold exactly, and the first day that all of them count alike.
_EXACT_DIGITS = 15
_FIRST_DAY = date(1900, 3, 1)
_SIGNS = re.compile(r"[\t\r\n]|\s*[-=+@]")
_CUT = "… [cut at the limit of a cell; export as CSV for the whole text]"


def cell_of(value: Any, kind: Encoder) -> Cell:
    """`kind` is the field's. Digits are a number only if the field holds numbers, or has no type."""
    match value:
        case None | bool():
            return value
        case int() | float():
            return Decimal(str(value))
        case str() if kind is ordering.number and ordering.number(value):
            return Decimal(value)
        case str() if kind is ordering.untyped and ordering.is_plain_number(value):
            return Decimal(value)
        case str() if kind is not ordering.text and ordering.DAY.fullmatch(value) and ordering.moment(value):
            return date.fromisoformat(value)
        case str():
            return value
        case list() if all(isinstance(item, str) and ";" not in item for item in value):
            return "; ".join(value)
    return orjson.dumps(value).decode()


def csv_lines(rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    line = io.StringIO()
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(map(_as_csv, row))
        yield line.getvalue().encode()
        line.seek(0)
        line.truncate()


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Its parts wait in the folder of `path`. Rows go on in a new sheet when one is full."""
    # Only an export pays for loading it.
    from xlsxwriter import Workbook

    book = Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
    decimals = {places: book.add_format({"num_format": "0." + "0" * places}) for places in range(1, _EXACT_DIGITS)}
    decimals[0] = book.add_format({"num_format": "0"})

    def new_sheet() -> Any:
        sheet = book.add_worksheet(f"Entities {len(book.worksheets()) + 1}")
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(header) - 1, 18)
        for column, name in enumerate(header):
            _write_text(sheet, 0, column, name, bold)
        return sheet

    sheet, line = new_sheet(), 1
    for row in rows:
        if line == SHEET_ROWS:
            sheet, line = new_sheet(), 1
        for column, cell in enumerate(row):
            match cell:
                case None:
                    pass
                case bool():
                    sheet.write_boolean(line, column, cell)
                case Decimal() if len(f"{cell:f}".replace(".", "").lstrip("-")) <= _EXACT_DIGITS:
                    sheet.write_number(line, column, cell, decimals[len(f"{cell:f}".partition(".")[2])])
                case date() if cell >= _FIRST_DAY:
                    sheet.write_datetime(line, column, cell, day)
                case _:
                    _write_text(sheet, line, column, _written(cell))
        line += 1
    book.close()


def _write_text(sheet: Any, line: int, column: int, text: str, *style: Any) -> None:
    # A cell's length counts UTF-16 units.
    if len(text) > CELL_LENGTH // 2 and len(units := text.encode("utf-16-le")) > 2 * CELL_LENGTH:
        text = units[: 2 * (CELL_LENGTH - len(_CUT))].decode("utf-16-le", errors="ignore") + _CUT
    sheet.write_string(line, column, text, *style)


def _as_csv(cell: Cell) -> str:
    if isinstance(cell, str) and _SIGNS.match(unicodedata.normalize("NFKC", cell)):
        return cell if ordering.is_plain_number(cell) else f"'{cell}"
    return _written(cell)


def _written(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
