"""Values as the cells of tables."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from rich.table import Table

from neotoma import shapes
from neotoma.cli.terminal import console, printable

MAX_CELL = 100
_ID_WIDTH = 36


def new_table(*headings: str) -> Table:
    """A column of ids is never folded, so that an id can be copied."""
    table = Table(box=None, pad_edge=False, title_justify="left", title_style="cyan", header_style="cyan")
    for heading in headings:
        is_id = heading in ("source", "entity", "run", "observation", "job", "id")
        style = "dim" if heading == "found at" else ""
        table.add_column(printable(heading), overflow="fold", style=style, no_wrap=is_id)
    return table


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    table = new_table(*headings)
    table.title = title
    for row in rows:
        table.add_row(*map(cell, row))
    console().print(table)


def print_details(details: Mapping[str, Any]) -> None:
    """Whole values, a line for each that is there. A list of objects gets a line for each of them."""
    table = new_table("", "")
    table.show_header = False
    table.columns[0].style = "cyan"
    for name, value in details.items():
        several = isinstance(value, list) and any(isinstance(each, dict) for each in value)
        for number, item in enumerate(value if several else [] if value in (None, "", [], {}) else [value]):
            table.add_row("" if number else printable(name), spelled(item))
    console().print(table)


def print_warnings(warnings: Iterable[shapes.RunWarning], *, stderr: bool = False) -> None:
    for warning in warnings:
        console(stderr=stderr).print(
            printable(f"{warning['code']}: {warning['message']}"), style="yellow", soft_wrap=True
        )


def fitting(columns: Sequence[str], rows: Sequence[Mapping[str, Any]], taken: int) -> list[str]:
    """As many of the first columns as have room beside an id and `taken` more characters, and at least one."""
    room, chosen = console().width - _ID_WIDTH - taken, list[str]()
    for name in columns:
        room -= 2 + max(len(name), *(min(len(cell(row.get(name))), 30) for row in rows))
        if room < 0 and chosen:
            break
        chosen.append(name)
    return chosen


def values_of(held: shapes.Entity | shapes.Observation) -> Mapping[str, Any]:
    """A record's own columns say more than the one field that holds them."""
    return held["fields"].get("values", {}) if held["entity_type"] == "record" else held["fields"]


def spelled(value: Any) -> str:
    if isinstance(value, dict | list):
        return ", ".join(map(spelled, value.values() if isinstance(value, dict) else value))
    return printable("" if value is None else str(value).lower() if isinstance(value, bool) else str(value))


def cell(value: Any) -> str:
    text = spelled(value)
    return text if len(text) <= MAX_CELL else text[: MAX_CELL - 1] + "…"


def when(time: str | None) -> str:
    """In the user's own time zone."""
    return f"{datetime.fromisoformat(time).astimezone():%Y-%m-%d %H:%M}" if time else ""


def where(evidence: shapes.Evidence | None, *, whole_row: bool = False) -> str:
    if evidence is None:
        return ""
    if "page" in evidence and "box" in evidence:
        return f"page {evidence['page']}, {evidence['box'][0]:.0%} across, {evidence['box'][1]:.0%} down"
    if "row" in evidence:
        sheet = f"{evidence['sheet']}, " if "sheet" in evidence else ""
        column = f", column {evidence['column']}" if "column" in evidence and not whole_row else ""
        return printable(f"{sheet}row {evidence['row']}{column}")
    if "path" in evidence:
        return printable(evidence["path"])
    return "characters {} to {}".format(*evidence["span"])
