"""The form that corrects one field: a single input, or rows of them for a list, line items or a record. Pure."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from neotoma.dashboard.facts.inputs import Input, input_for, types_of
from tenants.errors import Code, NeotomaError

Layout = Literal["single", "list", "table", "pairs", "json"]

# Django takes 1,000 fields in a form, and rows may still be added.
_MAX_INPUTS = 800


@dataclass(frozen=True)
class Editor:
    """`blank` is an empty row."""

    layout: Layout
    blank: list[Input]
    rows: Sequence[list[Input]] = ()

    @property
    def has_rows(self) -> bool:
        return self.layout not in ("single", "json")

    @property
    def shown_rows(self) -> Sequence[list[Input]]:
        return self.rows or [self.blank]

    @property
    def value(self) -> Any:
        """None if nothing is filled in."""
        rows = [[each.value for each in row] for row in self.rows]
        match self.layout:
            case "list":
                return [value for (value,) in rows] or None
            case "table":
                named = (zip(self.blank, row, strict=True) for row in rows)
                return [{each.name: value for each, value in row if value is not None} for row in named] or None
            case "pairs":
                pairs = {name: value or "" for name, value in rows}
                if None in pairs or len(pairs) < len(rows):
                    raise NeotomaError(Code.INVALID_REQUEST, "Give each row a name of its own.")
                return pairs or None
        return rows[0][0] if rows else None

    def in_words(self, message: str, field: str) -> str:
        """A refusal counts rows from 0, and a person from 1."""

        def place(match: re.Match[str]) -> str:
            return f"Row {int(match[1]) + 1}" + (f": `{match[2]}`" if match[2] else "")

        return re.sub(rf"`{re.escape(field)}\.(\d+)(?:\.([^`]+))?`", place, message) if self.has_rows else message

    def _with(self, texts: Sequence[Sequence[str]]) -> "Editor":
        rows = [[replace(each, text=text) for each, text in zip(self.blank, row, strict=True)] for row in texts]
        return replace(self, rows=rows)


_AS_JSON = Editor("json", [Input("json")])


def editor_for(definition: Any, value: Any) -> Editor:
    """Rows that would not give `value` back unchanged are not offered: it is then edited as JSON."""
    editor = _empty(definition)
    if value is None:
        return editor
    values = _as_rows(editor, value)
    if values is not None and len(values) * len(editor.blank) <= _MAX_INPUTS:
        editor = editor._with([list(map(Input.text_of, editor.blank, row)) for row in values])
        try:
            if not editor.has_rows or (editor.value or None) == (value or None):
                return editor
        except NeotomaError:
            pass
    return _AS_JSON._with([[_AS_JSON.blank[0].text_of(value)]])


def submitted(definition: Any, layout: str, texts: Sequence[str]) -> Editor:
    """`texts` are those of all the inputs, row by row. Blank rows are left out."""
    editor = _AS_JSON if layout == "json" else _empty(definition)
    width = len(editor.blank)
    if layout != editor.layout or len(texts) % width or (not editor.has_rows and len(texts) != 1):
        raise NeotomaError(Code.INVALID_REQUEST, "This field's schema has changed. Cancel, and open it again.")
    rows = (texts[start : start + width] for start in range(0, len(texts), width))
    return editor._with([row for row in rows if "".join(row).strip()])


def _empty(definition: Any) -> Editor:
    if (single := input_for(definition)).kind != "json":
        return Editor("single", [single])
    if types_of(definition) == {"object"} and "properties" not in definition:
        return Editor("pairs", [Input("text", "name"), Input("text", "value")])
    if types_of(definition) == {"array"}:
        items = definition.get("items")
        if (item := input_for(items)).kind != "json":
            return Editor("list", [item])
        if types_of(items) == {"object"} and items.get("properties"):
            return Editor("table", [input_for(each, name) for name, each in items["properties"].items()])
    return _AS_JSON


def _as_rows(editor: Editor, value: Any) -> list[list[Any]] | None:
    match editor.layout, value:
        case "single" | "json", _:
            return [[value]]
        case "list", list():
            return [[item] for item in value]
        case "pairs", dict():
            return [list(pair) for pair in value.items()]
        case "table", list() if all(isinstance(item, dict) for item in value):
            return [[item.get(each.name) for each in editor.blank] for item in value]
    return None
