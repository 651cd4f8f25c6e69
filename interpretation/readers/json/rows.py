"""JSON values as rows. An object within a row is spread over columns such as `address.city`."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from interpretation.readers.json.cursor import DECODER, Item
from interpretation.readers.limits import check_column_count
from interpretation.readers.table import JsonOrigin, Row, Table, Typed, tidy

Path = tuple[str, ...]
# A row's number, its JSON Pointer and its value.
Entry = tuple[int, str, Item]

SPREAD_DEPTH = 3
# Beyond this, inner names are data (ids, dates) rather than columns.
MAX_SPREAD_COLUMNS = 500
# The column of a row that is not an object.
BARE_VALUE = "value"
BEFORE_ELEMENT = re.compile(r"[\s,]*")
BEFORE_MEMBER = re.compile(r'[\s,]*+("(?:[^"\\]++|\\.)*+")\s*+:\s*+')


def pointer_to(path: Iterable[str]) -> str:
    return "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in path)


@dataclass
class Shape:
    """What a first pass over the values finds: how many there are, and their columns in order of appearance."""

    count: int = 0
    lists: int = 0
    objects: int = 0
    keys: dict[str, None] = field(default_factory=dict)
    paths: dict[Path, None] = field(default_factory=dict)

    def add(self, value: Any) -> None:
        self.count += 1
        self.lists += isinstance(value, list)
        self.objects += isinstance(value, dict)
        members = value if isinstance(value, dict) else {BARE_VALUE: value}
        if not members.keys() <= self.keys.keys():
            self.keys.update(dict.fromkeys(members))
            check_column_count(len(self.keys))
        if len(self.paths) <= MAX_SPREAD_COLUMNS:
            self._add_paths(members, ())

    def table(self, entries: Callable[[], Iterator[Entry]], name: str | None, labels: tuple[Row, ...] = ()) -> Table:
        if self.count and self.lists == self.count:
            return Table(partial(_list_rows, entries), name, labels=labels)
        spread = len(self.paths) <= MAX_SPREAD_COLUMNS
        paths: list[Path] = list(self.paths) if spread else [(key,) for key in self.keys]
        rows = partial(_object_rows, entries, paths, SPREAD_DEPTH if spread else 1)
        return Table(rows, name, tuple(".".join(path) for path in paths), labels)

    def _add_paths(self, members: dict[str, Any], parent: Path) -> None:
        for key, value in members.items():
            if isinstance(value, dict) and value and len(parent) + 1 < SPREAD_DEPTH:
                self._add_paths(value, (*parent, key))
            else:
                self.paths[(*parent, key)] = None


def label_row(path: Path, item: Item) -> Row:
    """A member outside any table, as a row of its name and its value."""
    origin = JsonOrigin(pointer_to(path), ("", ""), (item.start, item.start))
    return Row(0, [" ".join(path), _cell(item.value, item.raw)], item.start, item.raw, ("", item.raw), json=origin)


def _object_rows(entries: Callable[[], Iterator[Entry]], paths: list[Path], depth: int) -> Iterator[Row]:
    indexes = {path: index for index, path in enumerate(paths)}
    pointers, no_pointers = [pointer_to(path) for path in paths], [""] * len(paths)
    for number, pointer, (value, start, raw) in entries():
        cells, pieces, offsets = [""] * len(paths), [""] * len(paths), [start] * len(paths)
        is_object = isinstance(value, dict)
        for path, leaf, begin, end in _leaves(raw, 0, (), depth) if is_object else [((BARE_VALUE,), value, 0, None)]:
            # A name that is given twice has its last value only.
            if (index := indexes.get(path)) is not None:
                pieces[index], offsets[index] = raw[begin:end], start + begin
                cells[index] = _cell(leaf, pieces[index])
        if any(cells):
            origin = JsonOrigin(pointer, pointers if is_object else no_pointers, offsets, value if is_object else None)
            yield Row(number, cells, start, raw, pieces, json=origin)


def _list_rows(entries: Callable[[], Iterator[Entry]]) -> Iterator[Row]:
    for number, pointer, (_, start, raw) in entries():
        children = list(_elements(raw))
        check_column_count(len(children))
        pieces = [raw[begin:end] for _, begin, end in children]
        cells = [_cell(value, piece) for (value, _, _), piece in zip(children, pieces, strict=True)]
        if any(cells):
            offsets = [start + begin for _, begin, _ in children]
            origin = JsonOrigin(pointer, [f"/{index}" for index in range(len(cells))], offsets)
            yield Row(number, cells, start, raw, pieces, json=origin)


def _elements(raw: str) -> Iterator[tuple[Any, int, int]]:
    """The values in a valid list, each with its span."""
    end = 1
    while (gap := BEFORE_ELEMENT.match(raw, end)) and raw[begin := gap.end()] != "]":
        value, end = DECODER.raw_decode(raw, begin)
        yield value, begin, end


def _leaves(raw: str, position: int, parent: Path, depth: int) -> Iterator[tuple[Path, Any, int, int | None]]:
    """The values in the valid object that opens at `position`, each with its path and span."""
    end = position + 1
    while name := BEFORE_MEMBER.match(raw, end):
        path = (*parent, DECODER.decode(name[1]) if "\\" in name[1] else name[1][1:-1])
        value, end = DECODER.raw_decode(raw, name.end())
        if depth > 1 and isinstance(value, dict) and value:
            yield from _leaves(raw, name.end(), path, depth - 1)
        else:
            yield path, value, name.end(), end


def _cell(value: Any, raw: str) -> str:
    if isinstance(value, str) and raw[0] == '"':
        return tidy(value)
    return "" if value is None or value in ([], {}) else Typed.of(raw, value)
