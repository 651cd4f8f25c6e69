"""Where a table begins among a sheet's rows, and whether its first row is a header."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from interpretation.extractors.tables.cells import Kind, column_kind, column_values, is_blank, kind_of
from interpretation.extractors.tables.transactions.headings import statement_header_score
from interpretation.readers.table import Row

SEARCHED_ROWS = 100
# How many rows below a possible header are compared with it.
COMPARED_ROWS = 25
MAX_TITLE_ROWS = 15
RECORD_TYPE = re.compile(r"[A-Z\d]{1,3}")
YEAR = re.compile(r"(19|20)\d\d")


class Start(NamedTuple):
    position: int
    is_header: bool


def find_start(rows: Sequence[Row]) -> Start:
    """The rows before `position` are titles and notes."""
    rows = rows[: SEARCHED_ROWS + COMPARED_ROWS]
    scores = [statement_header_score(row.cells) if is_labels(row) else 0 for row in rows[:SEARCHED_ROWS]]
    if max(scores):
        return Start(scores.index(max(scores)), is_header=True)
    if _is_header_record(rows):
        return Start(1, is_header=False)
    width = _usual_width(rows)
    position = next((position for position, row in enumerate(rows) if _is_wide(row, width)), 0)
    position = _after_titles(rows, position, width)
    if not _is_data(rows[position], _below(rows, position)):
        return Start(position, is_header=True)
    while position and _agreement(rows[position - 1], _below(rows, position - 1))[0]:
        position -= 1
    # A header that leaves many columns unnamed is too sparse to be found by its width.
    above = rows[position - 1]
    if (
        position
        and filled(above) > 1
        and len(above.cells) == len(rows[position].cells)
        and heads_data(above, rows[position:])
    ):
        return Start(position - 1, is_header=True)
    return Start(position, is_header=False)


def filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def is_labels(row: Row) -> bool:
    return all(kind_of(cell) is Kind.TEXT for cell in row.cells if cell)


def heads_data(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row is all words, with numbers, dates or email addresses under some of them."""
    return is_labels(row) and _agreement(row, below)[1] > 0


def _is_header_record(rows: Sequence[Row]) -> bool:
    """Where each line begins with a code for its type, the first holds values about the file, and names no columns."""
    first, *others = rows
    layouts = {(row.cells[0], len(row.cells)) for row in others[:-1]}
    if len(others) < 3 or len(layouts) > 1 or is_labels(first):
        return False
    [(code, width)] = layouts
    are_codes = all(RECORD_TYPE.fullmatch(cell) for cell in (first.cells[0], code))
    return are_codes and first.cells[0] != code and len(first.cells) != width


def _below(rows: Sequence[Row], position: int) -> Sequence[Row]:
    return rows[position + 1 : position + 1 + COMPARED_ROWS]


def _usual_width(rows: Sequence[Row]) -> int:
    """Wide rows count for more, so that many short notes do not outvote a short table."""
    counts = Counter(map(filled, rows))
    repeated = [width for width, count in counts.items() if count > 1 and width > 1]
    if not repeated and counts[1] > 0.8 * len(rows):
        return 1
    return max(repeated or counts, key=lambda width: counts[width] * width**2)


def _is_wide(row: Row, width: int) -> bool:
    if row.cells[0].startswith(("# ", "//")) and len(row.cells) != width:
        return False
    # The corner above a column of row labels is often left empty.
    count = filled(row) + (not row.cells[0] and len(row.cells) == width)
    return count >= min(width, 2) and count > 0.6 * min(width, 8)


def _after_titles(rows: Sequence[Row], first: int, width: int) -> int:
    """A row of two or three cells may still be a title, such as "Exported:, 1 May", if a better header follows."""
    row = rows[first]
    labelled = next(cell for cell in row.cells if cell).endswith(":") and not all(
        cell.endswith(":") for cell in row.cells if cell
    )
    for position in range(first + 1, min(first + MAX_TITLE_ROWS, len(rows) - 1)):
        later = rows[position]
        if filled(later) < max(width, filled(row)) or not is_labels(later) or later.cells == row.cells:
            continue
        if later.cells[0].endswith(":"):
            continue
        after_gap = later.number > rows[position - 1].number + 1
        narrower = all(filled(above) < filled(later) for above in rows[first:position])
        if heads_data(later, _below(rows, position)) and (narrower or labelled or (after_gap and not is_labels(row))):
            return position
        if labelled or (narrower and len(row.cells) < len(later.cells) and (after_gap or not is_labels(row))):
            return position
        break
    return first


def _agreement(row: Row, below: Sequence[Row]) -> tuple[int, int]:
    """In how many columns of numbers, dates or email addresses the row has the same kind of value, and another."""
    same = other = 0
    for index, cell in enumerate(row.cells):
        kind = column_kind(below, index) if cell else None
        if kind not in (None, Kind.TEXT):
            # Years head columns of figures.
            is_heading = YEAR.fullmatch(cell) and not any(map(YEAR.fullmatch, column_values(below, index)))
            if kind_of(cell) is kind and not is_heading:
                same += 1
            else:
                other += 1
    return same, other


def _is_data(row: Row, below: Sequence[Row]) -> bool:
    if not below:
        kinds = [kind_of(cell) for cell in row.cells if cell and not YEAR.fullmatch(cell)]
        return any(kind is not Kind.TEXT for kind in kinds)
    same, other = _agreement(row, below)
    if same or other:
        return same > other and not _counts_up(row.cells) and not _names_first_column(row, below)
    # Among words only, a header is assumed unless its cells turn up again as values.
    others = [later for later in below if later.cells != row.cells]
    return sum(cell in column_values(others, index) for index, cell in enumerate(row.cells) if cell) > filled(row) / 2


def _names_first_column(row: Row, below: Sequence[Row]) -> bool:
    """A word over a column of nothing but numbers makes the numbers beside it headings too."""
    corner = row.cells[0]
    is_word = corner.replace("_", "").isalpha() and not is_blank(corner)
    return is_word and all(kind_of(later.cells[0]) is Kind.NUMBER for later in below)


def _counts_up(cells: Sequence[str]) -> bool:
    """Whether the numbers in a row are like 1, 2, 3, 4, or years in a row."""
    numbers = [int(cell) for cell in cells if re.fullmatch(r"[0-9]{1,4}", cell)]
    enough = 2 if numbers and YEAR.fullmatch(str(numbers[0])) else 4
    return len(numbers) >= enough and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
