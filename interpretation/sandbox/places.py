"""Where on its pages a text lies, kept so that a span that is found later still gets its page and box. Pure."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any

from interpretation.readers.arrange import PAGE_BREAK
from interpretation.readers.base import Place, Reading
from interpretation.readers.layout import Box, Cell, Layout, enclose


def places_of(reading: Reading) -> dict[str, Any]:
    """`words` holds start, end, page and box, in the order of the text. `scanned` lists page numbers."""
    if not isinstance(reading, Layout):
        return {"paged": False, "words": [], "scanned": []}
    cells = [(page, cell) for page in reading.pages for line in page.lines for cell in line if cell.page]
    words = sorted(word for _, cell in cells for word in _words(cell))
    scanned = sorted({cell.page or 0 for page, cell in cells if page.scanned})
    return {"paged": bool(cells), "words": words, "scanned": scanned}


def _words(cell: Cell) -> Iterator[tuple[Any, ...]]:
    start = cell.start
    for word in cell.words:
        if word.shown:
            box = [round(min(max(float(edge), 0.0), 1.0), 4) for edge in word.shown]
            yield start, start + len(word.text), cell.page, box
        start += len(word.text) + 1


class Atlas:
    """Turns spans of the text into evidence, given what `places_of` returned for it."""

    def __init__(self, text: str, places: Mapping[str, Any]) -> None:
        self._text, self._words = text, places["words"]
        self._page_ends = [match.end() for match in re.finditer(PAGE_BREAK, text)] if places["paged"] else []
        self.scanned_pages: list[int] = places["scanned"]

    def place(self, start: int, end: int) -> Place:
        """A span that runs over a page break gets the box of its first part."""
        quote = self._text[start:end]
        first = bisect_right(self._words, start, key=itemgetter(1))
        words = self._words[first : bisect_left(self._words, end, key=itemgetter(0))]
        if not words:
            return Place(start, end, quote, bisect_right(self._page_ends, start) + 1 if self._page_ends else None)
        page = words[0][2]
        left, top, right, bottom = enclose(Box(*box) for _, _, number, box in words if number == page)
        return Place(start, end, quote, page, (left, top, right, bottom))

    def span_of_page(self, page: int) -> tuple[int, int]:
        first = bisect_left(self._words, page, key=itemgetter(2))
        last = bisect_right(self._words, page, key=itemgetter(2)) - 1
        return self._words[first][0], self._words[last][1]
