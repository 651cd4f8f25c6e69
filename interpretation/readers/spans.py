"""Table cells that span several columns or rows."""

import re

_COUNT = re.compile(r"\s*([1-9][0-9]{0,8})\s*")


def span_of(attribute: str | None) -> int:
    """1 for anything but a count."""
    count = _COUNT.fullmatch(attribute or "")
    return int(count[1]) if count else 1


class RowSpans:
    """The places in one table that a cell from an earlier row takes up. Rows and columns count from any one origin."""

    def __init__(self) -> None:
        self._first_free_row: dict[int, int] = {}

    def place(self, row: int, column: int, width: int, height: int) -> int:
        """Put a cell in the first free column from `column` on, and return that."""
        while self._first_free_row.get(column, row) > row:
            column += 1
        if height > 1:
            self._first_free_row |= dict.fromkeys(range(column, column + width), row + height)
        return column
