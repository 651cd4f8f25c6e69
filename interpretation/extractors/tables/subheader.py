"""A second row that belongs to the header: the units of the columns, or the parts of a heading that spans several."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from interpretation.extractors.tables.cells import Kind, column_kind, kind_of
from interpretation.extractors.tables.header import COMPARED_ROWS, heads_data
from interpretation.extractors.tables.transactions.headings import heading
from interpretation.extractors.tables.vocabulary import is_phrase
from interpretation.extractors.values.currencies import parse_currency
from interpretation.readers.table import Row

UNIT = re.compile(r"[(\[].{0,20}[)\]]|[%‰°#]|[-–—=]+|[dmyjthDMYJTH]{1,4}(?:[-/.: ][dmyjthsDMYJTHS]{1,4}){1,5}")


def is_units(row: Row, below: Sequence[Row]) -> bool:
    """Whether it holds only units, or dashes for none, and one of them stands over numbers or dates."""
    cells = {index: cell for index, cell in enumerate(row.cells) if cell}
    return all(map(_is_unit, cells.values())) and any(
        column_kind(below[:COMPARED_ROWS], index) in (Kind.NUMBER, Kind.DATE) for index in cells
    )


def split_amount_header(header: Row, row: Row, below: Sequence[Row]) -> list[str] | None:
    """The names of both rows together, if the second divides an amount into debit and credit."""
    roles = {role for cell in row.cells if cell for role in heading(cell).roles}
    if not {"debit", "credit"} <= roles or not heads_data(row, below[:COMPARED_ROWS]):
        return None
    return [lower or upper for upper, lower in zip_longest(header.cells, row.cells, fillvalue="")]


def _is_unit(cell: str) -> bool:
    if len(cell) > 24 or kind_of(cell) is not Kind.TEXT:
        return False
    return bool(UNIT.fullmatch(cell) or is_phrase(cell, "units") or parse_currency(cell))
