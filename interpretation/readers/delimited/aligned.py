"""Statements that were printed to a text file, with their columns lined up by spaces."""

import re
from itertools import pairwise

HEADING = re.compile(r"\S+(?: \S+)*")
ENTRY = re.compile(r" *\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}  .*\d[.,]\d\d(?!\d)")
# A bill lists dated amounts too, but keeps no balance.
BALANCE = re.compile(r"(?i)balance|saldo|solde|kontostand")
MOST_NOTES = 15


def find_gutters(lines: list[str]) -> tuple[int, ...]:
    """The positions between the columns. Empty unless a header with a balance stands over dated amounts."""
    filled = [line.rstrip() for line in lines if re.search(r"\w", line)]
    entries = [line for line in filled if ENTRY.match(line)]
    start = filled.index(entries[0]) if len(entries) > 1 else 0
    if not 0 < start <= MOST_NOTES or len(entries) < 0.7 * (len(filled) - start):
        return ()
    header = filled[start - 1]
    headings = list(HEADING.finditer(header))
    if len(headings) < 3 or not BALANCE.search(header) or re.search(r"[\d\t;|]", header):
        return ()
    gutters = []
    for left, right in pairwise(headings):
        between = range(left.end(), right.start())
        free = [at for at in between if not any(line[at : at + 1].strip() for line in entries)]
        if not free:
            return ()
        # An earlier position may be a space within every description.
        gutters.append(free[-1])
    return tuple(gutters)


def cut_at(line: str, gutters: tuple[int, ...]) -> list[str]:
    """A note that runs across a gutter stays in one piece. A rule of dashes has no cells."""
    if not re.search(r"\w", line):
        return []
    if any(line[at : at + 1].strip() for at in gutters):
        return [line]
    return [line[start + 1 : end] for start, end in pairwise((-1, *gutters, len(line))) if start < len(line)]
