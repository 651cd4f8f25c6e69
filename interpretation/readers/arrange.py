"""Builds cells, lines and text from words that are scattered over a page."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from interpretation.readers.layout import Box, Cell, Page, Word, enclose

# Gaps, in letter heights, up to which two words share a cell. Words that the file gives one after the other may
# stand further apart, as in justified text, than words that merely end up side by side, as across a column gutter.
FOLLOWING_GAP = 0.95
NEIGHBOURING_GAP = 0.5
OPEN_LINES = 4
PAGE_BREAK = "\f"


@dataclass(slots=True, eq=False)
class _Run:
    order: int
    words: list[Word]
    box: Box


class PageWriter:
    """Collects a file's pages in order, together with the text that their cells point into."""

    def __init__(self) -> None:
        self.pages: list[Page] = []
        self._pieces: list[str] = []
        self._length = 0

    def text(self) -> Iterator[str]:
        return iter(self._pieces)

    def add_text(self, text: str) -> None:
        """A page whose geometry is not kept."""
        self._pieces.append(text + PAGE_BREAK)
        self._length += len(text) + len(PAGE_BREAK)

    def add_page(self, number: int, words: Iterable[Word], *, scanned: bool, keep_order: bool) -> None:
        """With `keep_order` the text follows the order of `words`, which keeps the columns of an article apart."""
        lines = [list(_join_neighbours(line)) for line in _into_lines(_into_runs(words))]
        runs = [(run, line) for line in lines for run in line]
        if keep_order:
            runs.sort(key=lambda entry: entry[0].order)
        cells: dict[_Run, Cell] = {}
        pieces, start = [], self._length
        for index, (run, line) in enumerate(runs, 1):
            cell = cells[run] = Cell.of(run.words, start, number)
            pieces += [cell.text, "\t" if index < len(runs) and runs[index][1] is line else "\n"]
            start += len(cell.text) + 1
        self.add_text("".join(pieces))
        self.pages.append(Page(tuple(tuple(cells[run] for run in line) for line in lines), scanned))


def _follows(before: Box, after: Box, gap: float) -> bool:
    small, large = sorted((before.height, after.height))
    return (
        -0.6 * small <= after.left - before.right <= gap * (small + large) / 2
        and before.shared_height(after) >= 0.5 * small
        and large <= 1.9 * small
    )


def _into_runs(words: Iterable[Word]) -> list[_Run]:
    groups: list[list[Word]] = []
    for word in words:
        if groups and _follows(groups[-1][-1].box, word.box, FOLLOWING_GAP):
            groups[-1].append(word)
        else:
            groups.append([word])
    return [_Run(order, group, enclose(word.box for word in group)) for order, group in enumerate(groups)]


def _fit(run: _Run, line: Sequence[_Run]) -> float:
    """How much of their height a run shares with its nearest neighbour in the line, so that a line may bend."""
    nearest = max(line, key=lambda other: other.box.shared_width(run.box)).box
    small, large = sorted((nearest.height, run.box.height))
    if small <= 0 or nearest.shared_width(run.box) > small:
        return 0.0
    # A tall heading beside several small lines must not draw them all into one.
    level = min(abs(line[0].box.middle - run.box.middle), abs(line[0].box.bottom - run.box.bottom))
    return nearest.shared_height(run.box) / small - 0.1 * (1 - small / large) if level < 0.9 * small else 0.0


def _into_lines(runs: list[_Run]) -> list[list[_Run]]:
    lines: list[list[_Run]] = []
    for run in sorted(runs, key=lambda run: run.box.middle):
        fit, line = max(((_fit(run, line), line) for line in lines[-OPEN_LINES:]), key=lambda x: x[0], default=(0, []))
        if fit >= 0.45:
            line.append(run)
        else:
            lines.append([run])
    return [sorted(line, key=lambda run: run.box.left) for line in lines]


def _join_neighbours(line: Sequence[_Run]) -> Iterator[_Run]:
    current = line[0]
    for run in line[1:]:
        if _follows(current.words[-1].box, run.words[0].box, NEIGHBOURING_GAP):
            current = _Run(min(current.order, run.order), current.words + run.words, enclose((current.box, run.box)))
        else:
            yield current
            current = run
    yield current
