"""The registry of formats: which reader and extractor take a file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import cast

from interpretation.extractors.base import Extractor, Finding, Options
from interpretation.readers.base import InputFile, NotThisFormat, Reader, Reading

# (reader, extractor), tried in order: signatures first, then marked-up text, then text that could be anything.
FORMATS = (
    ("facturx", "einvoice"),
    ("pdf", "pages"),
    ("image", "pages"),
    ("workbook", "tables"),
    ("docx", "pages"),
    ("msg", "mail"),
    ("zip", "archive"),
    ("mail", "mail"),
    ("einvoice", "einvoice"),
    ("camt", "camt"),
    ("ofx", "ofx"),
    ("ical", "calendar"),
    ("vcard", "vcard"),
    ("html", "pages"),
    ("json", "tables"),
    ("mt940", "mt940"),
    ("delimited", "tables"),
    ("text", "pages"),
)


@dataclass(frozen=True)
class Interpreted:
    """`findings` is lazy, and may raise what a reader raises."""

    format: str
    reading: Reading
    findings: Iterator[Finding]


def interpret(file: InputFile, options: Options) -> Interpreted | None:
    """Read the file with the first reader that takes it. None when no reader does."""
    file = replace(file, locale=options.locale)
    for reader_name, extractor_name in FORMATS:
        reader = cast(Reader, import_module(f"interpretation.readers.{reader_name}"))
        if not reader.accepts(file):
            continue
        try:
            reading = reader.read(file)
        except NotThisFormat:
            continue
        extractor = cast(Extractor, import_module(f"interpretation.extractors.{extractor_name}"))
        return Interpreted(reader_name, reading, extractor.extract(reading, options))
    return None
