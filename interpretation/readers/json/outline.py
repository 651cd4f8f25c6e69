"""The first pass over a JSON file, which checks it and finds its tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from interpretation.readers.json.cursor import Cursor, Item, Malformed
from interpretation.readers.json.rows import Entry, Path, Shape, label_row, pointer_to
from interpretation.readers.limits import Limits, check_row_count
from interpretation.readers.table import Row, Table, unique_names

OpenCursor = Callable[..., Cursor]

ROW_KEY = "_key"
ENVELOPE_DEPTH = 4
MAX_TABLES = 200
MAX_LABELS = 200
MAX_NAMED_LINES = 20
# An object that holds less than this share of its text in lists is a thing of its own, unless it has little else.
ENVELOPE_SHARE = 0.5
LITTLE_TEXT = 80
MAX_WHOLE_CHARACTERS = 1024**2


class Outline(NamedTuple):
    tables: tuple[Table, ...]
    whole: Table | None = None
    unreadable: tuple[str, ...] = ()


class InnerList(NamedTuple):
    path: Path
    start: int
    end: int
    shape: Shape


@dataclass
class Envelope:
    """What an object holds: lists of rows, and other values. When `crowded`, it has too many lists for tables."""

    lists: list[InnerList] = field(default_factory=list)
    labels: list[Row] = field(default_factory=list)
    crowded: bool = False
    rows: int = 0


def outline(open_cursor: OpenCursor, limits: Limits) -> Outline:
    cursor = open_cursor()
    if cursor.peek() == "[":
        start, shape = cursor.position, _list_shape(cursor, 0, limits)
        if not cursor.peek():
            return Outline((shape.table(partial(_elements, open_cursor, start, ""), None),))
    else:
        envelope = Envelope()
        try:
            _walk(cursor, (), envelope, limits)
        except Malformed:
            if _second_line_opens_object(open_cursor()):
                return _outline_lines(open_cursor, limits)
            raise
        if not cursor.peek():
            return _outline_object(open_cursor, envelope, cursor.position, limits)
    if cursor.peek() not in "[{,":
        cursor.expect_end()
    return _outline_lines(open_cursor, limits)


def _second_line_opens_object(cursor: Cursor) -> bool:
    """That is so in JSON Lines, whose first line may be the broken one."""
    cursor.peek()
    cursor.skip_line()
    start = cursor.position
    return cursor.peek() == "{" and cursor.position == start


def _list_shape(cursor: Cursor, depth: int, limits: Limits) -> Shape:
    shape = Shape()
    for item in cursor.elements(depth):
        shape.add(item.value)
        check_row_count(shape.count, limits)
    return shape


def _walk(cursor: Cursor, parent: Path, envelope: Envelope, limits: Limits) -> None:
    for key in cursor.names():
        path = (*parent, key)
        if cursor.peek() == "{" and len(path) < min(ENVELOPE_DEPTH, limits.nesting):
            _walk(cursor, path, envelope, limits)
        elif cursor.peek() == "[":
            start, shape = cursor.position, _list_shape(cursor, len(path), limits)
            if shape.count and shape.count in (shape.objects, shape.lists):
                envelope.lists.append(InnerList(path, start, cursor.position, shape))
                envelope.rows += shape.count
            elif shape.count:
                envelope.labels.append(label_row(path, Item(None, start, "")))
        else:
            envelope.labels.append(label_row(path, cursor.value(len(path))))
        if len(envelope.lists) > MAX_TABLES:
            envelope.crowded = True
            envelope.lists.pop()
        del envelope.labels[MAX_LABELS:]


def _outline_object(open_cursor: OpenCursor, envelope: Envelope, size: int, limits: Limits) -> Outline:
    listed = sum(inner.end - inner.start for inner in envelope.lists)
    wraps_lists = bool(envelope.lists) and (listed >= ENVELOPE_SHARE * size or size - listed <= LITTLE_TEXT)
    if not wraps_lists or envelope.crowded:
        keyed = _keyed_table(open_cursor, limits)
        return Outline((keyed,)) if keyed else _outline_lines(open_cursor, limits)
    check_row_count(envelope.rows, limits)
    names = unique_names(".".join(inner.path) for inner in envelope.lists)
    tables = tuple(
        inner.shape.table(
            partial(_elements, open_cursor, inner.start, pointer_to(inner.path)), name, (*envelope.labels,)
        )
        for name, inner in zip(names, envelope.lists, strict=True)
    )
    if size > MAX_WHOLE_CHARACTERS:
        return Outline(tables)
    return Outline(tables, whole=_outline_lines(open_cursor, limits).tables[0])


def _keyed_table(open_cursor: OpenCursor, limits: Limits) -> Table | None:
    """An object whose values are objects with much the same names is a table, with an id as each row's key."""
    shape, members = Shape(), 0
    for _, item in _members(open_cursor):
        if not isinstance(item.value, dict) or (shape.count and shape.keys.keys().isdisjoint(item.value)):
            return None
        shape.add(item.value)
        members += len(item.value)
        check_row_count(shape.count, limits)
    if shape.count < 2 or members < 0.6 * shape.count * len(shape.keys):
        return None
    return shape.table(partial(_keyed_entries, open_cursor), None)


def _outline_lines(open_cursor: OpenCursor, limits: Limits) -> Outline:
    shape, unreadable, broken = Shape(), list[str](), 0
    for item in _values(open_cursor()):
        if isinstance(item, Malformed):
            broken += 1
            if broken > shape.count + MAX_NAMED_LINES:
                raise item
            if broken <= MAX_NAMED_LINES:
                unreadable.append(f"A row was skipped, because its JSON is not valid {item}. Fix it and upload again.")
        else:
            shape.add(item.value)
            check_row_count(shape.count, limits)
    if broken > MAX_NAMED_LINES:
        unreadable.append(f"{broken - MAX_NAMED_LINES:,} more rows were skipped for the same reason.")
    table = shape.table(partial(_lines, open_cursor, single=shape.count + broken == 1), None)
    return Outline((table,), unreadable=tuple(unreadable))


def _values(cursor: Cursor) -> Iterator[Item | Malformed]:
    while cursor.peek_after_comma():
        try:
            yield cursor.value()
        except Malformed as error:
            yield Malformed(cursor.line, error.problem)
            cursor.skip_line()


def _lines(open_cursor: OpenCursor, *, single: bool) -> Iterator[Entry]:
    """Pointers treat the values of a file that has several as a list."""
    for index, item in enumerate(_values(open_cursor())):
        if isinstance(item, Item):
            yield index + 1, "" if single else f"/{index}", item


def _elements(open_cursor: OpenCursor, start: int, pointer: str) -> Iterator[Entry]:
    for index, item in enumerate(open_cursor(start).elements()):
        yield index + 1, f"{pointer}/{index}", item


def _members(open_cursor: OpenCursor) -> Iterator[tuple[str, Item]]:
    cursor = open_cursor()
    for key in cursor.names():
        yield key, cursor.value(1)


def _keyed_entries(open_cursor: OpenCursor) -> Iterator[Entry]:
    for number, (key, item) in enumerate(_members(open_cursor), 1):
        yield number, pointer_to([key]), item._replace(value={ROW_KEY: key, **item.value})
