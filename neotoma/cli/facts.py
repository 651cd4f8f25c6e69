"""Printing facts: for people, with where each was found, or as JSON."""

import sys
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import orjson
from rich.padding import Padding
from rich.table import Table

from neotoma import shapes
from neotoma.cli.ingesting import Result, Tally
from neotoma.cli.tables import cell, new_table, values_of, where
from neotoma.cli.terminal import console, printable
from neotoma.plurals import counted

SHOWN_FACTS = 100
ROWS_PER_TABLE = 1000


class FactPrinter:
    def __init__(self, everything: bool = False, *, names_only: bool = False, new_only: bool = False) -> None:
        self._out = console()
        self._limit = None if everything else SHOWN_FACTS
        self._names_only, self._new_only = names_only, new_only

    def show(self, result: Result, observations: Iterable[shapes.Observation]) -> None:
        if self._new_only and result.deduplicated and not result.failure:
            return
        self._out.print(printable(Path(result.path).name if self._names_only else result.path), style="bold")
        self._line(_summary(result), "dim")
        if result.error or result.failure:
            self._line(result.error["detail"] if result.error else f"Failed: {result.failure}", "red")
        for _, group in groupby(islice(observations, self._limit), key=lambda each: each["entity_type"]):
            for table in _tables(group):
                self._out.print(Padding(table, (1, 0, 0, 2), expand=False))
        if result.run:
            if self._limit and result.run["entity_count"] > self._limit:
                self._line(f"… and {result.run['entity_count'] - self._limit:,} more. --all prints them.", "dim")
            for warning in result.run["warnings"]:
                self._line(f"{warning['code']}: {warning['message']}", "yellow")
        self._out.print()

    def finish(self, tally: Tally) -> None:
        if tally.files > 1:
            known = f" ({tally.stored_before:,} stored before)" if tally.stored_before else ""
            entities = counted(tally.entities, "entity", "entities")
            self._out.print(f"{tally.files:,} files{known}, {entities}, {len(tally.failures):,} failed.")
            for result in tally.failures:
                self._line(f"{result.path}: {result.failure}", "red")
            self._out.print()

    def _line(self, text: str, style: str) -> None:
        self._out.print(f"  {printable(text)}", style=style, soft_wrap=True)


class JsonPrinter:
    """One document, `{"results": [...]}`, written as it goes. Each result is an upload's reply, and more.

    With `lines`, for output that never ends, each result is a line of its own instead.
    """

    def __init__(self, *, lines: bool = False) -> None:
        self._lines = lines
        self._separator = b"" if lines else b'{"results":['

    def show(self, result: Result, observations: Iterable[shapes.Observation]) -> None:
        reply: dict[str, Any] = {"path": result.path, "error": result.error}
        if result.source:
            reply |= {**result.source, "deduplicated": result.deduplicated, "interpretation": result.run}
            reply |= {"interpretation_error": result.error, "error": None}
        if result.run and result.run["current"]:
            reply["current_run_id"] = result.run["run_id"]
        write = sys.stdout.buffer.write
        write(self._separator + orjson.dumps(reply)[:-1] + b',"observations":[')
        for number, observation in enumerate(observations):
            write((b"," if number else b"") + orjson.dumps(observation))
        write(b"]}\n" if self._lines else b"]}")
        self._separator = b"" if self._lines else b",\n"
        sys.stdout.buffer.flush()

    def finish(self, tally: Tally) -> None:
        if not self._lines:
            sys.stdout.buffer.write(b"]}\n")
        sys.stdout.buffer.flush()


def _summary(result: Result) -> str:
    if result.source is None:
        return "Not stored."
    parts = [f"source {result.source['source_id']}", "stored before" if result.deduplicated else "stored"]
    if result.run and result.run["status"] == "completed":
        parts.append(counted(result.run["entity_count"], "entity", "entities"))
        parts += [f"confidence {result.run['confidence']:.2f}"] if result.run["entity_count"] else []
        parts += ["needs review"] if result.run["needs_review"] else []
    return ", ".join(parts)


def _tables(observations: Iterator[shapes.Observation]) -> Iterator[Table]:
    """An entity that stands alone gets a line for each field. Several of a type get a line each."""
    while some := list(islice(observations, ROWS_PER_TABLE)):
        if len(some) == 1 or some[0]["entity_type"] in ("invoice", "receipt", "email"):
            yield from map(_by_field, some)
        else:
            yield _by_entity(some)


def _by_field(observation: shapes.Observation) -> Table:
    table = new_table(observation["entity_type"], "value", "found at")
    for field, value in observation["fields"].items():
        evidence = observation["evidence"].get(field)
        if isinstance(value, list) and value and isinstance(value[0], dict):
            parts = evidence.get("parts", {}) if evidence else {}
            for number, item in enumerate(value):
                place = next((part for path, part in parts.items() if path.partition(".")[0] == str(number)), evidence)
                table.add_row("" if number else field, cell(item), where(place))
        else:
            table.add_row(field, cell(value), where(evidence))
    return table


def _by_entity(observations: list[shapes.Observation]) -> Table:
    rows = [values_of(each) for each in observations]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    table = new_table(*columns, "found at")
    table.title = f"{observations[0]['entity_type']} × {len(rows)}"
    for row, observation in zip(rows, observations, strict=True):
        place = min(observation["evidence"].values(), key=lambda each: each["span"], default=None)
        table.add_row(*(cell(row.get(name)) for name in columns), where(place, whole_row=True))
    return table
