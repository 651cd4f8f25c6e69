"""Rows as any type that has a JSON Schema: each field takes the column of its name, converted to its form."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Self

from interpretation.extractors.base import Fact, Notice, Options
from interpretation.extractors.tables.cells import is_blank, kept_value
from interpretation.extractors.tables.facts import RowFact
from interpretation.extractors.tables.notation import Notation
from interpretation.extractors.tables.records import record
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.skipped import Skipped
from interpretation.extractors.tables.tasks import TASK_FIELDS, task_columns
from interpretation.extractors.tables.vocabulary import is_phrase, key_of
from interpretation.extractors.values.amounts import ambiguous_number, money
from interpretation.extractors.values.birthdays import in_the_past, yearless_birthday
from interpretation.extractors.values.currencies import parse_currency
from interpretation.extractors.values.dates import ambiguous_date, parse_moment, unknown_zone
from interpretation.readers.table import Typed

Schema = Mapping[str, Any]

DATE_FORMS = ("date", "date-time", "date-or-time", "birthday")
NUMBER_FORMS = ("money", "decimal", "number", "integer")
EXPECTED = {
    **dict.fromkeys(DATE_FORMS, "a date"),
    **dict.fromkeys(NUMBER_FORMS, "a number"),
    "integer": "a whole number",
    "boolean": "yes or no",
    "currency": "a currency",
    "array": "a list",
    "object": "a JSON object",
}


class Field:
    """One field of the schema, and the column that feeds it."""

    def __init__(self, name: str, schema: Schema, index: int, notation: Notation) -> None:
        self.name, self.index = name, index
        self.form = _form(schema)
        self._item_form = _form(schema.get("items"))
        self._choices = {key_of(choice): choice for choice in schema.get("enum", ()) if isinstance(choice, str)}
        self._locale = notation.locale
        self._dates, self._amounts = notation.date_column(), notation.amount_column()

    def observe(self, cell: str) -> None:
        (self._dates if self.form in DATE_FORMS else self._amounts).observe(cell)

    def fill(self, draft: RowFact) -> None:
        cell = draft.row.cells[self.index]
        if not cell or (self.form != "string" and is_blank(cell)):
            return
        value = self._convert(cell, draft)
        if value is None:
            draft.unreadable(self.name, self.index, EXPECTED[self.form])
        else:
            draft.set(self.name, value, self.index)

    def _convert(self, cell: str, draft: RowFact) -> Any:
        match self.form:
            case form if form in DATE_FORMS:
                return self._date(cell, draft)
            case form if form in NUMBER_FORMS:
                return self._number(cell, draft)
            case "boolean":
                return True if is_phrase(cell, "yes") else False if is_phrase(cell, "no") else None
            case "currency":
                currency = parse_currency(cell, self._locale)
                return currency.code if currency and currency.certain else None
            case "array":
                items = _structure(cell, list)
                return self._split(cell) if items is None else items
            case "object":
                return _structure(cell, dict)
            case "any":
                return kept_value(cell)
        return self._choices.get(key_of(cell), str(cell)) if self._choices else str(cell)

    def _date(self, cell: str, draft: RowFact) -> str | None:
        if self.form == "birthday" and (yearless := yearless_birthday(cell)):
            return yearless
        parsed = self._dates.read(cell)
        if parsed is None:
            return None
        if parsed.alternative:
            draft.notices.append(ambiguous_date(cell, parsed, draft.section.where(draft.row), self.name))
        if self.form == "birthday":
            return in_the_past(parsed.value, cell).isoformat()
        if self.form == "date":
            return parsed.value.isoformat()
        if zone := unknown_zone(cell, self._dates.orders[0]):
            message = f"{cell!r} {draft.section.where(draft.row)} has no offset, since {zone} does not settle one."
            draft.notices.append(Notice("UNKNOWN_TIME_ZONE", message, self.name))
        return parse_moment(cell, self._dates.orders[0])

    def _number(self, cell: str, draft: RowFact) -> str | int | float | None:
        parsed = self._amounts.read(cell)
        if parsed is None:
            return None
        if self.form == "integer":
            return int(parsed.value) if parsed.value == int(parsed.value) else None
        if parsed.alternative is not None:
            draft.notices.append(ambiguous_number(cell, parsed, draft.section.where(draft.row), self.name))
        if self.form == "number":
            return int(parsed.value) if parsed.value == int(parsed.value) else float(parsed.value)
        return money(parsed.value)

    def _split(self, cell: str) -> list[Any] | None:
        items = [item.strip() for item in re.split(r"[;|\n]" if re.search(r"[;|\n]", cell) else ",", cell)]
        if self._item_form in ("integer", "number"):
            return _structure(f"[{','.join(items)}]", list) or None
        return (list(filter(None, items)) or None) if self._item_form != "object" else None


class Named:
    def __init__(
        self, section: Section, entity_type: str, properties: Schema, columns: dict[str, int], notation: Notation
    ) -> None:
        self._section = section
        self._entity_type = entity_type
        self._fields = [Field(name, properties[name], index, notation) for name, index in columns.items()]
        self._objects = [name for name in properties if name not in columns and _form(properties[name]) == "object"]
        observed = [field for field in self._fields if field.form in DATE_FORMS + NUMBER_FORMS]
        for row in section.rows() if observed else ():
            for field in observed:
                if field.index < len(row.cells):
                    field.observe(row.cells[field.index])

    @classmethod
    def recognise(cls, section: Section, notation: Notation, options: Options) -> Self | None:
        columns = _columns(section, options)
        if not columns or options.entity_type is None:
            return None
        return cls(section, options.entity_type, _properties(options), columns, notation)

    @classmethod
    def recognise_tasks(cls, section: Section, notation: Notation, *, asked: bool) -> Self | None:
        columns = task_columns(section, asked=asked)
        return cls(section, "task", TASK_FIELDS, columns, notation) if columns else None

    @staticmethod
    def has_required_columns(section: Section, options: Options) -> bool:
        """Whether most of the required fields have a column, or most of all fields if none is required."""
        wanted = set((options.schema or {}).get("required") or _properties(options))
        return len(wanted & _columns(section, options).keys()) > len(wanted) / 2

    def findings(self, skipped: Skipped) -> Iterator[Fact | Notice]:
        for row in skipped.body_without_footer():
            draft = RowFact(self._section, row)
            self.fill(draft)
            yield draft.fact(self._entity_type) if draft.fields else record(self._section, row)

    def fill(self, draft: RowFact) -> None:
        for field in self._fields:
            field.fill(draft)
        for name in self._objects:
            self._gather(draft, name)

    def _gather(self, draft: RowFact, name: str) -> None:
        """An object field from columns such as `address.city`."""
        cells, columns = draft.row.cells, self._section.columns
        indexes = [index for index, column in enumerate(columns) if column.startswith(f"{name}.") and cells[index]]
        if not indexes:
            return
        value = draft.row.json.members.get(name) if draft.row.json and draft.row.json.members else None
        parts = {columns[index].removeprefix(f"{name}."): kept_value(cells[index]) for index in indexes}
        draft.set_joined(name, value or parts, indexes)


def _properties(options: Options) -> dict[str, Schema]:
    """In JSON Schema a property may be just `true`, which allows anything."""
    properties = (options.schema or {}).get("properties", {})
    return {
        name: schema if isinstance(schema, Mapping) else {}
        for name, schema in properties.items()
        if schema is not False
    }


def _columns(section: Section, options: Options) -> dict[str, int]:
    """By the field's name, else its `title`, else its name with or without the type's name before it."""
    free: dict[str, int] = {}
    for index, column in enumerate(section.columns):
        free.setdefault(key_of(column), index)
    prefix = key_of(options.entity_type or "")
    spellings = {
        name: (key := key_of(name), key_of(str(schema.get("title", ""))), prefix + key, key.removeprefix(prefix))
        for name, schema in _properties(options).items()
    }
    columns: dict[str, int] = {}
    for keys in zip(*spellings.values(), strict=True):
        for name, key in zip(spellings, keys, strict=True):
            if name not in columns and key and key in free:
                columns[name] = free.pop(key)
    return columns


def _form(schema: object) -> str:
    """The format where it is one that needs converting, else the JSON type."""
    if not isinstance(schema, Mapping):
        return "any"
    types = schema.get("type", "string" if "format" in schema else "any")
    types = [types] if isinstance(types, str) else [name for name in types if name != "null"]
    if "string" in types:
        return str(schema["format"]) if schema.get("format") in EXPECTED else "string"
    return str(types[0]) if types and types[0] in EXPECTED else "any"


def _structure(cell: str, kind: type[list[Any]] | type[dict[str, Any]]) -> Any:
    """The list or object that a cell is, or has written in it as JSON."""
    value = cell.value if isinstance(cell, Typed) else None
    if value is None:
        with suppress(ValueError, RecursionError):
            value = json.loads(cell, parse_constant=str)
    return value if isinstance(value, kind) else None
