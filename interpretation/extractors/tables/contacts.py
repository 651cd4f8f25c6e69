"""Rows of an address book as contacts."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, Self

from interpretation.extractors.base import Fact, Notice
from interpretation.extractors.tables.cells import EMAIL, is_blank
from interpretation.extractors.tables.contact_columns import PHONE, ContactColumns, contact_columns
from interpretation.extractors.tables.facts import RowFact
from interpretation.extractors.tables.notation import Notation
from interpretation.extractors.tables.records import record
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.skipped import Skipped
from interpretation.extractors.values.birthdays import birthday_from, in_the_past, yearless_birthday
from interpretation.extractors.values.dates import ambiguous_date
from interpretation.readers.table import Typed

# Several values in one cell. Some address books put three colons between them.
SEVERAL = re.compile(r"\s*(?::::|[;|\n]|,(?= ?[+(\d]))\s*")
ONE_PHONE = re.compile(r"[+(]?\d[\d ().-]{3,30}\d")
# Quotation marks, the mark that keeps a spreadsheet's cell text, and the end of a sentence.
AROUND_EMAIL = "'."
# What address books write for a date that is not set.
NO_DATE = re.compile(r"[0./-]+")
GUESSED_CONFIDENCE = 0.8


class Contacts:
    def __init__(self, section: Section, columns: ContactColumns, notation: Notation) -> None:
        self._section = section
        self._columns = columns
        self._birthdays = notation.date_column()
        for row in section.rows() if columns.birthday else ():
            if columns.birthday[0] < len(row.cells):
                self._birthdays.observe(row.cells[columns.birthday[0]])

    @classmethod
    def recognise(cls, section: Section, notation: Notation, *, asked: bool) -> Self | None:
        columns = contact_columns(section, asked=asked)
        return cls(section, columns, notation) if columns else None

    def findings(self, skipped: Skipped) -> Iterator[Fact | Notice]:
        section, columns = self._section, self._columns
        confidence = 1.0 if section.header else GUESSED_CONFIDENCE
        if not section.header:
            message = f"There is no header in {section.title}, so names, emails and phones were told by their form."
            yield Notice("NO_HEADER", f"{message} Add a header row to be sure.", review=False)
        for row in skipped.body_without_footer():
            draft, cells = RowFact(section, row), row.cells
            self._name(draft)
            if "name" in draft.fields:
                draft.fields["name"] = " ".join(draft.fields["name"].split())
            for index in columns.emails:
                if cells[index]:
                    _emails(draft, index)
            for index in columns.phones:
                if cells[index]:
                    _phones(draft, index)
            draft.set_first("organization", columns.organization)
            draft.set_first("title", columns.title)
            for address in columns.addresses:
                _address(draft, [index for index in address.whole if cells[index]] or address.parts)
            if columns.birthday or columns.birth_parts:
                self._birthday(draft)
            yield draft.fact("contact", confidence) if draft.fields or draft.notices else record(section, row)

    def _name(self, draft: RowFact) -> None:
        cells = draft.row.cells
        draft.set_first("name", self._columns.name)
        if draft.fields:
            return
        if indexes := [index for index in self._columns.name_parts if cells[index]]:
            parts = [cells[index] for index in indexes]
            # Chinese, Japanese and Korean names begin with the family name.
            if all("\u3040" <= part[0] <= "\ud7a3" for part in parts):
                parts.reverse()
            draft.set_joined("name", " ".join(parts), indexes)
        else:
            draft.set_first("name", self._columns.nickname)

    def _birthday(self, draft: RowFact) -> None:
        cells = draft.row.cells
        if parts := self._columns.birth_parts:
            year, month, day = (cells[index] for index in parts)
            if value := birthday_from(year, month, day):
                draft.set_joined("birthday", value, [index for index in parts if cells[index]])
            return
        index = self._columns.birthday[0]
        cell = cells[index]
        if is_blank(cell) or NO_DATE.fullmatch(cell):
            draft.taken.add(index)
        elif value := yearless_birthday(cell):
            draft.set("birthday", value, index)
        elif parsed := self._birthdays.read(cell):
            draft.set("birthday", in_the_past(parsed.value, cell).isoformat(), index)
            if parsed.alternative:
                draft.notices.append(ambiguous_date(cell, parsed, self._section.where(draft.row), "birthday"))
        else:
            draft.unreadable("birthday", index, "a date")


def _emails(draft: RowFact, index: int) -> None:
    """Contacts with the same address become one, so nothing but an address may get into this field."""
    cell = draft.row.cells[index]
    if EMAIL.fullmatch(cell) and cell[0] not in AROUND_EMAIL and cell[-1] not in AROUND_EMAIL:
        draft.append("emails", cell, draft.row.place(index))
    elif addresses := [address.strip(AROUND_EMAIL) for text in _texts(cell) for address in EMAIL.findall(text[:2000])]:
        for address in addresses:
            draft.append("emails", address, draft.row.place_within(index, address))
    else:
        if not is_blank(cell):
            draft.unreadable("emails", index, "an email address")
        return
    draft.taken.add(index)


def _phones(draft: RowFact, index: int) -> None:
    cell = draft.row.cells[index]
    if ONE_PHONE.fullmatch(cell):
        draft.append("phones", str(cell), draft.row.place(index))
        draft.taken.add(index)
        return
    for text in _texts(cell):
        for number in SEVERAL.split(text):
            if PHONE.match(number):
                draft.append("phones", number, draft.row.place_within(index, number))
                draft.taken.add(index)


def _address(draft: RowFact, indexes: Sequence[int]) -> None:
    cells = draft.row.cells
    if not (indexes := [index for index in indexes if cells[index]]):
        return
    parts = [cells[index] for index in indexes]
    if len(parts) == 1 and isinstance(parts[0], Typed) and isinstance(parts[0].value, list):
        addresses = [", ".join(_strings(item)) for item in parts[0].value]
    else:
        addresses = parts[0].split(":::") if len(parts) == 1 else [", ".join(parts)]
    for address in addresses:
        if lines := ", ".join(filter(None, map(str.strip, address.splitlines()))):
            draft.append("addresses", lines, draft.row.place_across(indexes))
    draft.taken.update(indexes)


def _texts(cell: str) -> list[str]:
    """A JSON cell may be a list, of strings or of objects such as {"type": "home", "number": ...}."""
    return list(_strings(cell.value)) if isinstance(cell, Typed) else [cell]


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)
    elif value is not None and not isinstance(value, bool) and (text := str(value).strip()):
        yield text
