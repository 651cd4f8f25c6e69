"""A layout as the rules see it: what each cell says, and what stands around it."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

from interpretation.extractors.pages.lexicon import Concepts, Term, detect_languages, lexicon_for
from interpretation.extractors.values.currencies import is_currency
from interpretation.readers.base import Place
from interpretation.readers.layout import Cell, Layout, Line

# How far above or below, in letter heights, a cell still counts as a neighbour.
REACH = 2.4
LINES_IN_REACH = 6
SLIP_LINES = 3
LANGUAGE_SAMPLE = 20_000
# No label or value lies further into a line than this, and the rules would be slow on lines without end.
LONGEST_CELL = 600
MOST_CELLS = 40
BARE_AMOUNT = re.compile(r"\D*(?:\d+|\d{1,3}(?:[.,' ]\d{3})+)[.,]\d\d\D*")


@dataclass(frozen=True)
class Part:
    """A stretch of one cell's text."""

    cell: Cell
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.cell.text[self.start : self.end]

    @property
    def place(self) -> Place:
        return self.cell.place(self.start, self.end)


@dataclass(frozen=True)
class Phrase(Part):
    """`unknown` counts its words that the vocabulary lacks: a label has few, a sentence many."""

    concepts: Concepts
    unknown: int

    def has(self, *concepts: str) -> bool:
        return not self.concepts.isdisjoint(concepts)

    @property
    def has_words(self) -> bool:
        return bool(self.concepts or self.unknown)


class Pick(NamedTuple):
    """A chosen value. `certainty` runs from 0 to 1, and `rival` is the runner-up where it came close."""

    value: str
    place: Place | None
    certainty: float = 1.0
    rival: str | None = None


class Sheet:
    """The lines of all pages, numbered through as rows."""

    def __init__(self, layout: Layout) -> None:
        self.lines: list[Line] = [
            tuple(map(_clipped, line[:MOST_CELLS])) for page in layout.pages for line in page.lines
        ]
        self.cells = [cell for line in self.lines for cell in line]
        self.text = "\n".join("\t".join(cell.text for cell in line) for line in self.lines)
        self.languages = detect_languages(self.text[:LANGUAGE_SAMPLE])
        self._layout = layout
        self._lexicon = lexicon_for(frozenset(self.languages))
        self._page_of_row = [index for index, page in enumerate(layout.pages) for _ in page.lines]
        self._opening_page = next((at for at, page in enumerate(layout.pages) if len(page.lines) > SLIP_LINES), 0)
        self._positions = {cell: (row, at) for row, line in enumerate(self.lines) for at, cell in enumerate(line)}
        # The rules ask the same of a cell many times over.
        self.terms = cache(self._terms)
        self.phrase = cache(self._phrase)
        self._stacked = cache(self._find_stacked)

    def artwork(self) -> "Sheet | None":
        """The words that the first page shows only in pictures. This is slow, as it loads OCR."""
        layout = self._layout.artwork() if self._layout.artwork else None
        return Sheet(layout) if layout else None

    def row(self, cell: Cell) -> int:
        return self._positions[cell][0]

    def page(self, cell: Cell) -> int:
        """Counted from 0. Blank pages and cover slips at the start go with the page after them."""
        return max(self._page_of_row[self.row(cell)] - self._opening_page, 0)

    def is_scanned(self, cell: Cell) -> bool:
        return self._layout.pages[self._page_of_row[self.row(cell)]].scanned

    @cached_property
    def first_page(self) -> list[Cell]:
        return [cell for cell in self.cells if self.page(cell) == 0]

    @cached_property
    def body_size(self) -> float:
        """The height of most of the letters."""
        heights = sorted(word.box.height for cell in self.cells for word in cell.words)
        return heights[(len(heights) - 1) // 2] or 1.0

    def _terms(self, cell: Cell) -> list[Term]:
        terms = self._lexicon.terms(cell.text, scanned=self.is_scanned(cell))
        return [term for term in terms if term.concepts or _is_word(cell.text[term.start : term.end])]

    def terms_of(self, part: Part) -> list[Term]:
        return [term for term in self.terms(part.cell) if part.start <= term.start < part.end]

    def _phrase(self, cell: Cell, start: int = 0, end: int | None = None) -> Phrase:
        end = len(cell.text) if end is None else end
        terms = [term for term in self.terms(cell) if start <= term.start and term.end <= end]
        concepts = frozenset(concept for term in terms for concept in term.concepts)
        return Phrase(cell, start, end, concepts, sum(not term.concepts for term in terms))

    def labels(self, cell: Cell) -> Iterator[Phrase]:
        """Each unbroken run of known terms. `unknown` is 1 where an unknown word leads straight into it."""
        run: list[Term] = []
        lead = 0
        previous = None
        for term in self.terms(cell):
            between = cell.text[previous.end : term.start] if previous else ":"
            joined = not any(character.isdigit() or character in ":,;" for character in between)
            if run and not (joined and term.concepts):
                yield self._label(cell, run, lead)
                run = []
            if term.concepts:
                lead = lead if run else int(joined)
                run.append(term)
            previous = term
        if run:
            yield self._label(cell, run, lead)

    def _label(self, cell: Cell, run: list[Term], lead: int) -> Phrase:
        return Phrase(cell, run[0].start, run[-1].end, frozenset().union(*(term.concepts for term in run)), lead)

    def leftward(self, cell: Cell) -> Sequence[Cell]:
        """The cells before it in its line, the nearest first."""
        row, at = self._positions[cell]
        return self.lines[row][:at][::-1]

    def right(self, cell: Cell) -> Cell | None:
        """The next cell in its line that is more than a colon."""
        row, at = self._positions[cell]
        return next((other for other in self.lines[row][at + 1 :] if other.text.strip(":.#")), None)

    def is_priced(self, cell: Cell) -> bool:
        """True when a bare amount follows it, as it does an item or an earlier invoice that is taken off."""
        right = self.right(cell)
        return right is not None and BARE_AMOUNT.fullmatch(right.text) is not None and not self.phrase(right).has_words

    def above(self, cell: Cell, reach: float = REACH) -> Cell | None:
        return self._stacked(cell, -1, reach)

    def below(self, cell: Cell, reach: float = REACH) -> Cell | None:
        return self._stacked(cell, 1, reach)

    def _find_stacked(self, cell: Cell, step: int, reach: float) -> Cell | None:
        start = self.row(cell)
        for row in range(start + step, start + step * (LINES_IN_REACH + 1), step):
            if not 0 <= row < len(self.lines) or self._page_of_row[row] != self._page_of_row[start]:
                break
            other = max(self.lines[row], key=lambda other: other.box.shared_width(cell.box))
            if other.box.shared_width(cell.box) > 0:
                return other if -other.box.shared_height(cell.box) <= reach * max(cell.size, other.size) else None
        return None

    def facing(self, cell: Cell, step: int) -> Cell | None:
        """Like `above` (-1) or `below` (1), but a heading that is centred over its box need not overlap its value."""
        if stacked := self._stacked(cell, step, REACH):
            return stacked
        row = self.row(cell) + step
        if not 0 <= row < len(self.lines):
            return None
        other = max(self.lines[row], key=lambda other: other.box.shared_width(cell.box))
        back = max(self.lines[row - step], key=lambda own: own.box.shared_width(other.box))
        is_near = other.box.shared_width(cell.box) > -9 * cell.size and other.box.shared_height(cell.box) > -cell.size
        return other if is_near and back is cell and self.page(other) == self.page(cell) else None

    def block(self, cell: Cell, limit: int = 8) -> list[Cell]:
        """The cells that follow closely under it, as the lines of an address do."""
        cells = [cell]
        while len(cells) <= limit and (below := self.below(cells[-1], REACH if len(cells) == 1 else 1.7)):
            cells.append(below)
        return cells[1:]

    @cached_property
    def _in_text_order(self) -> list[Cell]:
        return sorted(self.cells, key=lambda cell: cell.start)

    def legibility(self, place: Place) -> float:
        """OCR's score for the least certain letter of the words at a place, and 1 for text that needed no OCR."""
        cells = self._in_text_order
        cell = cells[bisect_right(cells, place.start, key=lambda cell: cell.start) - 1]
        return min(word.score for word in cell.words_in(place.start - cell.start, place.end - cell.start))

    @cached_property
    def _source(self) -> str:
        last = self._in_text_order[-1]
        pieces, length = [], 0
        for piece in self._layout.text():
            pieces.append(piece)
            length += len(piece)
            if length >= last.start + len(last.text):
                break
        return "".join(pieces)

    def place_over(self, places: Sequence[Place]) -> Place:
        """One place for a value that runs over several cells, as far as they follow each other in the text."""
        whole = places[0]
        for place in places[1:]:
            if place.start < whole.end or self._source[whole.end : place.start].strip():
                break
            box = whole.box
            if box and place.box:
                (left, top, _, _), (_, _, right, bottom) = map(min, box, place.box), map(max, box, place.box)
                box = (left, top, right, bottom)
            whole = whole._replace(end=place.end, quote=self._source[whole.start : place.end], box=box)
        return whole


def _clipped(cell: Cell) -> Cell:
    if len(cell.text) <= LONGEST_CELL:
        return cell
    return replace(cell, text=cell.text[:LONGEST_CELL], words=tuple(cell.words_in(0, LONGEST_CELL)))


def _is_word(text: str) -> bool:
    return len(text) > 1 and not is_currency(text)
