"""Rows into facts: transactions, contacts or tasks where the columns say so, a type that was asked for, or records."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

from interpretation.extractors.base import Fact, Finding, Notice, Options, TableSummary
from interpretation.extractors.draft import bare_document
from interpretation.extractors.tables.contacts import Contacts
from interpretation.extractors.tables.named import Named
from interpretation.extractors.tables.notation import Notation
from interpretation.extractors.tables.records import Records
from interpretation.extractors.tables.sections import Section, sections
from interpretation.extractors.tables.skipped import Skipped
from interpretation.extractors.tables.transactions.statement import Transactions
from interpretation.readers.table import Table, TableReading

NAMED_COLUMNS = 10
# Their columns are found by a vocabulary. Any other type is read by its whole schema, with what was added to it.
WITH_VOCABULARY = ("transaction", "contact", "task")


class Mapper(Protocol):
    """Turns one section's rows into facts of one type. Making one shows its columns to the file's `Notation`."""

    def findings(self, skipped: Skipped) -> Iterator[Fact | Notice]: ...


def extract(reading: TableReading, options: Options) -> Iterator[Finding]:
    if reading.encoding_doubt:
        yield Notice("AMBIGUOUS_ENCODING", reading.encoding_doubt)
    for message in reading.unreadable:
        yield Notice("ROW_SKIPPED", message)

    # Every table is looked at before any value is read, because one sheet may settle another's date order.
    notation = Notation(options.locale)
    plans = _plans(reading, options, notation)
    notation.settle()

    total = 0
    for section, typed, mapper in plans:
        if not typed and options.entity_type not in (None, "record") and section.sample:
            yield _columns_not_found(section, options, review=not any(typed for _, typed, _ in plans))
        skipped, count = Skipped(section), 0
        for finding in mapper.findings(skipped):
            count += isinstance(finding, Fact)
            yield finding
        yield from skipped.notices()
        yield from _renamed_columns(section)
        yield TableSummary(section.name, section.written_columns, count)
        total += count
    if not total:
        yield Notice("NO_ROWS", "The file has no rows of data. Check that the export was complete.", review=False)
        yield bare_document(reading.file_name, "Table")


def _plans(reading: TableReading, options: Options, notation: Notation) -> list[tuple[Section, bool, Mapper]]:
    for section in _sections(reading.whole, options, notation) if reading.whole else ():
        if mapper := _one_thing(section, options, notation):
            return [(section, True, mapper)]
    plans: list[tuple[Section, bool, Mapper]] = []
    for table in reading.tables:
        for section in _sections(table, options, notation):
            mapper = _typed(section, options, notation)
            plans.append((section, mapper is not None, mapper or Records(section, notation)))
    return plans


def _sections(table: Table, options: Options, notation: Notation) -> Iterator[Section]:
    """Each ready to fill the fields that a tenant added, from the columns of their names."""
    for section in sections(table):
        fillers = {}
        for name in WITH_VOCABULARY:
            added = Options(name, {"properties": options.added_fields.get(name, {})})
            if named := Named.recognise(section, notation, added):
                fillers[name] = named.fill
        yield replace(section, added=fillers)


def _one_thing(section: Section, options: Options, notation: Notation) -> Mapper | None:
    """A JSON object with lists in it may be one entity, such as an invoice with its lines."""
    if options.entity_type in (None, "contact"):
        return Contacts.recognise(section, notation, asked=False)
    if options.entity_type == "record" or not Named.has_required_columns(section, options):
        return None
    return _typed(section, options, notation)


def _typed(section: Section, options: Options, notation: Notation) -> Mapper | None:
    match options.entity_type:
        case _ if not section.sample:
            return None
        case None:
            return (
                Transactions.recognise(section, notation, asked=False)
                or Named.recognise_tasks(section, notation, asked=False)
                or Contacts.recognise(section, notation, asked=False)
            )
        case "record":
            return None
        case "transaction":
            return Transactions.recognise(section, notation, asked=True)
        case "contact":
            return Contacts.recognise(section, notation, asked=True)
        case "task":
            return Named.recognise_tasks(section, notation, asked=True)
    return Named.recognise(section, notation, options)


def _renamed_columns(section: Section) -> Iterator[Notice]:
    keys = [key for name, key in zip(section.written_columns, section.used_columns, strict=True) if name != key]
    if keys:
        named = ", ".join(map(repr, keys[:NAMED_COLUMNS])) + (" and more" if len(keys) > NAMED_COLUMNS else "")
        message = f"Columns of {section.title} that have no name, or share one, are kept as {named}."
        yield Notice("COLUMN_RENAMED", message, review=False)


def _columns_not_found(section: Section, options: Options, *, review: bool) -> Notice:
    fields = ", ".join((options.schema or {}).get("properties", ())) or "its fields"
    return Notice(
        "COLUMNS_NOT_FOUND",
        f"The columns of {section.title} do not fit the type {options.entity_type!r}, so its rows became records. "
        f"Name them after {fields}.",
        review=review,
    )
