"""Spreadsheets: XLSX, XLSB, XLS and ODS, and the HTML and XML files that programs save under the name of one.

The text is each sheet's name in a line, then its rows with tabs between the cells.
"""

from collections.abc import Iterator
from functools import partial

from interpretation.readers.base import InputFile
from interpretation.readers.limits import check_column_count, check_row_count
from interpretation.readers.table import Row, Table, TableReading
from interpretation.readers.workbook import markup, native
from interpretation.readers.workbook.sheet import Sheet


def accepts(file: InputFile) -> bool:
    return native.accepts(file) or markup.accepts(file)


def read(file: InputFile) -> TableReading:
    sheets, doubt = (native.sheets(file), None) if native.accepts(file) else markup.sheets(file)
    tables = []
    position = rows_after_headers = 0
    for sheet in sheets:
        position += len(_heading(sheet))
        table = Table(partial(_rows, sheet, position), sheet.name)
        for index, row in enumerate(table.rows()):
            rows_after_headers += index > 0
            check_row_count(rows_after_headers, file.limits)
            check_column_count(len(row.cells))
            position = row.start + len(row.raw) + 1
        tables.append(table)
    return TableReading(file.file_name, tuple(tables), partial(_text, sheets), encoding_doubt=doubt)


def _heading(sheet: Sheet) -> str:
    return f"# {sheet.name}\n"


def _text(sheets: list[Sheet]) -> Iterator[str]:
    for sheet in sheets:
        yield _heading(sheet)
        for _, cells in sheet.rows():
            if any(cells):
                yield "\t".join(cells) + "\n"


def _rows(sheet: Sheet, start: int) -> Iterator[Row]:
    for number, cells in sheet.rows():
        if any(cells):
            raw = "\t".join(cells)
            yield Row(number, cells, start, raw, cells, sheet.name)
            start += len(raw) + 1
