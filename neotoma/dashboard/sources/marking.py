"""Laying evidence over a page, a table or a text. Pure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from interpretation.previews.pages import PagePicture
from interpretation.previews.tables import TableRow, TableWindow
from interpretation.previews.text import TextWindow

Place = Mapping[str, Any]

COLUMNS_SHOWN = 50
# Of the page's longer side, so that an outline does not touch the letters.
_MARGIN = 0.003


def places_in(evidence: Place | None, part: str = "") -> list[Place]:
    """A list such as the line items has a place for each of its parts. `part` is a path such as `0.amount`."""
    if evidence is None:
        return []
    parts = evidence.get("parts", {})
    while part and part not in parts and not any(path.startswith(f"{part}.") for path in parts):
        part = part.rpartition(".")[0]
    return [place for path, place in parts.items() if not part or f"{path}.".startswith(f"{part}.")] or [evidence]


def where(place: Place) -> str:
    parts = [
        f"page {place['page']}" if "page" in place else "",
        place.get("sheet") or "",
        f"row {place['row']:,}" if "row" in place else "",
        f"column {column_name(place['column'])}" if "column" in place else "",
        place.get("path") or "",
    ]
    return ", ".join(filter(None, parts))


def column_name(number: int) -> str:
    """As a spreadsheet has it: 1 is A, and 27 is AA."""
    before, last = divmod(number - 1, 26)
    return (column_name(before) if before else "") + chr(ord("A") + last)


def boxes(evidence: Mapping[str, Place], picture: PagePicture) -> Iterator[dict[str, Any]]:
    """Every field's boxes on one page, in the picture's pixels."""
    width, height = picture.width, picture.height
    margin = _MARGIN * max(width, height)
    for field, of_field in evidence.items():
        for part, place in (of_field.get("parts") or {"": of_field}).items():
            if place.get("page") == picture.number and "box" in place:
                left, top, right, bottom = place["box"]
                yield {
                    "field": field,
                    "part": part,
                    "place": place,
                    "x": round(left * width - margin),
                    "y": round(top * height - margin),
                    "width": round((right - left) * width + 2 * margin),
                    "height": round((bottom - top) * height + 2 * margin),
                }


def cell_named(window: TableWindow, place: Place, name: str) -> Place:
    """A record's place is its whole row. This narrows it to the cell under one heading, if that is unmistakable."""
    headings = [" ".join(cell.split()) for cell in window.header.cells] if window.header else []
    row = next((each for each in window.rows if each.number == place.get("row")), None)
    if row is None or "column" in place or place.get("sheet") != window.sheet or headings.count(name) != 1:
        return place
    index = headings.index(name)
    return {**place, "column": index + 1, "span": (0, 0), "quote": "".join(row.cells[index : index + 1])}


def grid(window: TableWindow, places: Sequence[Place], column: int) -> dict[str, Any]:
    """The cells to draw, each with whether it is marked, in the band of columns that has `column` in it."""
    width = max(len(row.cells) for row in window.rows)
    first = (min(column, width or 1) - 1) // COLUMNS_SHOWN * COLUMNS_SHOWN + 1
    columns = range(first, min(first + COLUMNS_SHOWN, width + 1))

    def cell(row: TableRow | None, number: int) -> str:
        return row.cells[number - 1] if row and number <= len(row.cells) else ""

    rows = []
    for row in window.rows:
        here = [place for place in places if (place.get("sheet"), place.get("row")) == (window.sheet, row.number)]
        marked = {each for place in here for each in row.columns_in(place["span"]) or [place.get("column")]}
        cells = [(cell(row, number), number in marked) for number in columns]
        rows.append({"number": row.number, "cells": cells, "chosen": bool(here), "is_header": row == window.header})
    # Near the top, the header is in sight as a row.
    header = window.header if window.earlier else None
    return {
        "columns": [(column_name(number), cell(header, number)) for number in columns],
        "rows": rows,
        "first_column": first,
        "earlier_column": max(first - COLUMNS_SHOWN, 0),
        "later_column": columns.stop if columns.stop <= width else 0,
    }


def pieces(window: TextWindow, places: Sequence[Place]) -> Iterator[tuple[str, bool]]:
    """The window's text in order, each piece with whether it is marked."""
    done = 0
    for start, end in sorted(place["span"] for place in places):
        start, end = max(start - window.start, done), min(end - window.start, len(window.text))
        if start < end:
            yield window.text[done:start], False
            yield window.text[start:end], True
            done = end
    yield window.text[done:], False
