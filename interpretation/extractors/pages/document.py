"""The fact of a file that is no bill: its title, author and page count."""

import re
from pathlib import PurePosixPath

from interpretation.extractors.base import Fact
from interpretation.extractors.draft import Draft, Found
from interpretation.extractors.pages.sheet import Sheet
from interpretation.readers.layout import Cell, Layout

LONGEST_TITLE = 200
OPENING_CELLS = 40
# What programs put into the metadata when nobody gave the file a title or an author.
PLACEHOLDER = re.compile(
    r"^(?:untitled|unknown|anonymous|unspecified|none|document ?\d*|word document|python-docx|user|admin(?:istrator)?)$"
    r"|^microsoft (?:word|powerpoint|excel|office)|\.(?:docx?|pdf|dvi|tex|indd|odt|rtf|xlsx?|pptx?|txt|html?)$",
    re.IGNORECASE,
)


def document_fact(layout: Layout, sheet: Sheet) -> Fact:
    draft = Draft("document", "the document")
    draft.set("title", _title(layout, sheet))
    draft.set("author", Found(_stated(layout.author)))
    if layout.page_count is not None:
        draft.fields["page_count"] = layout.page_count
    return draft.fact("document")


def _stated(value: str) -> str:
    value = " ".join(value.split())[:LONGEST_TITLE]
    return "" if PLACEHOLDER.search(value) else value


def _title(layout: Layout, sheet: Sheet) -> Found:
    """The metadata's title, else the opening's largest heading, else its first line, else the file's name."""
    opening = [cell for cell in sheet.first_page[:OPENING_CELLS] if re.search(r"[^\W\d_]{2}", cell.text)]
    if stated := _stated(layout.title):
        return Found(stated, next((cell.place() for cell in opening if cell.text == stated), None))
    if not opening:
        return Found(PurePosixPath(layout.file_name).name or "Untitled")
    largest = max(opening, key=lambda cell: round(cell.size / sheet.body_size, 1))
    first = largest if largest.size > 1.15 * sheet.body_size else opening[0]
    if len(first.text) > LONGEST_TITLE:
        end = first.text.rfind(" ", 1, LONGEST_TITLE)
        place = first.place(0, end if end > 0 else LONGEST_TITLE)
        return Found(place.quote, place)
    cells = _heading_lines(sheet, first) if first is largest and first.page else [first]
    return Found(" ".join(cell.text for cell in cells), sheet.place_over([cell.place() for cell in cells]))


def _heading_lines(sheet: Sheet, first: Cell) -> list[Cell]:
    cells = [first]
    while len(cells) < 3 and first.size > 1.15 * sheet.body_size and (below := sheet.below(cells[-1], 0.8)):
        if abs(below.size - first.size) > 0.05 * first.size:
            break
        cells.append(below)
    return cells
