"""The column that tells money in from money out."""

import re
from collections.abc import Sequence

from interpretation.extractors.tables.cells import share
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.vocabulary import data, is_phrase


def find_direction(
    section: Section, named: Sequence[int], possible: Sequence[int]
) -> tuple[int | None, dict[str, int]]:
    """The column and its marks. Its name may say what it is, allow for that, say nothing, or be missing."""
    likely = (*named, *possible)
    for index in (*likely, *(index for index in range(len(section.columns)) if index not in likely)):
        values = [row.cells[index].upper() for row in section.sample if index < len(row.cells) and row.cells[index]]
        marks = set(values)
        pairs = data("phrases")["direction_marks"] + (
            data("phrases")["rare_direction_marks"] if index in likely else []
        )
        for out, into in pairs:
            is_enough = index in named or len(marks) == 2 or (into == "C" and index in possible)
            if marks and marks <= {out, into} and is_enough:
                return index, {out: -1, into: 1}
        if share(values, _word_sign) == 1 or (index in likely and share(values, kind_sign) >= 0.5):
            return index, {}
    return None, {}


def kind_sign(cell: str) -> int:
    """1, -1 or 0. The kind of an entry may end in the word that tells, as "Card purchase" and "Transfer in" do."""
    return _word_sign(cell) or _word_sign(re.split(r"[ _]", cell)[-1])


def _word_sign(cell: str) -> int:
    return -1 if is_phrase(cell, "money_out") else int(is_phrase(cell, "money_in"))
