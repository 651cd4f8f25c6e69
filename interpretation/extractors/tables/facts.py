"""What the facts of all types of row have in common."""

from collections.abc import Container, Sequence
from typing import Any

from interpretation.extractors.base import Fact, Notice
from interpretation.extractors.tables.cells import kept_value
from interpretation.extractors.tables.sections import Section
from interpretation.readers.base import Place
from interpretation.readers.table import Row

DOUBTFUL_CONFIDENCE = 0.6


class RowFact:
    """Gathers one row's fields. The cells that none of them took become the unknown fields."""

    __slots__ = ("evidence", "fields", "notices", "row", "section", "taken")

    def __init__(self, section: Section, row: Row) -> None:
        self.section = section
        self.row = row
        self.fields: dict[str, Any] = {}
        self.evidence: dict[str, Place] = {}
        self.notices: list[Notice] = []
        self.taken: set[int] = set()

    def set(self, name: str, value: Any, index: int) -> None:
        self.fields[name] = value
        self.evidence[name] = self.row.place(index)
        self.taken.add(index)

    def set_joined(self, name: str, value: Any, indexes: Sequence[int]) -> None:
        self.fields[name] = value
        self.evidence[name] = self.row.place_across(indexes)
        self.taken.update(indexes)

    def set_first(self, name: str, indexes: Sequence[int]) -> None:
        """From the first of the columns that has a value in this row."""
        for index in indexes:
            if cell := self.row.cells[index]:
                self.fields[name], self.evidence[name] = str(cell), self.row.place(index)
                self.taken.add(index)
                return

    def append(self, name: str, value: str, place: Place) -> None:
        """Add to a list, whose own evidence is that of its first item. Repeated values count once."""
        items = self.fields.get(name)
        if items is None:
            self.fields[name], self.evidence[name] = [value], place
        elif value not in items:
            self.evidence[f"{name}.{len(items)}"] = place
            items.append(value)

    def unreadable(self, name: str, index: int, expected: str) -> None:
        message = (
            f"{self.row.cells[index][:80]!r} {self.section.where(self.row)}, column {self.section.column(index)!r}, "
            f"is not {expected}. It was kept as an unknown field; correct {name!r} to set it."
        )
        self.notices.append(Notice("UNREADABLE_VALUE", message, name))

    def fact(self, entity_type: str, confidence: float = 1.0) -> Fact:
        section, row, notices = self.section, self.row, self.notices
        if entity_type in section.added:
            section.added[entity_type](self)
        if len(row.cells) > len(section.columns):
            notices += ragged_notices(section, row)
        if notices and any(notice.review for notice in notices):
            confidence = min(confidence, DOUBTFUL_CONFIDENCE)
        unknown = kept_cells(section, row, self.taken) if len(self.taken) < len(row.cells) else {}
        return Fact(entity_type, self.fields, self.evidence, section.anchor(row), confidence, tuple(notices), unknown)


def kept_cells(section: Section, row: Row, taken: Container[int] = ()) -> dict[str, Any]:
    if row.sheet is None and row.json is None and len(row.cells) == len(section.columns) and not taken:
        return {name: cell for name, cell in zip(section.columns, row.cells, strict=True) if cell}
    return {
        section.column(index): kept_value(cell) for index, cell in enumerate(row.cells) if cell and index not in taken
    }


def ragged_notices(section: Section, row: Row) -> tuple[Notice, ...]:
    if row.sheet is not None or not section.header or not any(row.cells[len(section.header) :]):
        return ()
    message = (
        f"There are {len(row.cells)} cells {section.where(row)} but {len(section.columns)} columns, so its values "
        "may be in the wrong ones. Put quotes around values that contain the separator."
    )
    return (Notice("RAGGED_ROW", message),)
