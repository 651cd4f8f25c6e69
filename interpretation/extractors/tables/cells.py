"""What kind of value a cell, or a column, holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from interpretation.extractors.values.amounts import parse_amount
from interpretation.extractors.values.dates import date_readings
from interpretation.readers.table import Row, Typed

EMAIL = re.compile(r"[^\s@<>,;:\"()\[\]|]{1,128}@[^\s@<>,;:\"'()\[\]|/]{1,255}")
# What people and programs write for "nothing".
PLACEHOLDERS = frozenset({"", "-", "--", "–", "—", "n/a", "na", "null", "none", "nan", "\\n", "#n/a"})


class Kind(Enum):
    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    EMAIL = auto()


def is_blank(cell: str) -> bool:
    return len(cell) <= 4 and cell.lower() in PLACEHOLDERS


def kind_of(cell: str) -> Kind:
    return _kind_of(cell) if len(cell) <= 100 else Kind.TEXT


@lru_cache(maxsize=4096)
def _kind_of(cell: str) -> Kind:
    if "@" in cell and EMAIL.fullmatch(cell):
        return Kind.EMAIL
    if not re.search(r"\d", cell):
        return Kind.TEXT
    if date_readings(cell):
        return Kind.DATE
    return Kind.NUMBER if parse_amount(cell) or re.fullmatch(r"[-+]?[\d.,]+ ?(%|[eE][-+]?\d+)", cell) else Kind.TEXT


def column_values(rows: Iterable[Row], index: int) -> list[str]:
    return [row.cells[index] for row in rows if index < len(row.cells) and not is_blank(row.cells[index])]


def column_kind(rows: Iterable[Row], index: int) -> Kind | None:
    """The kind of most of a column's values, or None when it has none."""
    kinds = Counter(map(kind_of, column_values(rows, index)))
    return kinds.most_common(1)[0][0] if kinds else None


def share(values: Sequence[str], test: Callable[[str], object]) -> float:
    return sum(bool(test(value)) for value in values) / len(values) if values else 0.0


def kept_value(cell: str) -> Any:
    """A cell that no field takes is kept as it is: text, or the JSON value that it was."""
    return cell.value if isinstance(cell, Typed) else cell
