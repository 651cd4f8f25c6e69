"""The :86: field, which is free text, numbered subfields (`166?00...?20...`) or code words (`/NAME/.../REMI/...`)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from interpretation.extractors.draft import Found, joined
from interpretation.extractors.statements import first_reference
from interpretation.readers.mt940 import Field

NUMBERED_START = re.compile(r"\s*(?:[0-9A-Z]{3,4})?\s*([?>~<^])[0-9]{2}")
POSTING_TEXT = ("00",)
PURPOSE = tuple(str(number) for number in (*range(20, 30), *range(60, 66)))
NAME = ("32", "33")
SEPA_KEY = re.compile(r"(EREF|KREF|MREF|CRED|DEBT|COAM|OAMT|SVWZ|ABWA|ABWE|IBAN|BIC|PURP)\+")
CODE_WORD = re.compile(
    r"/(ACCW|ADDR|BENM|BIC|BUSP|CDTRREF|CDTRREFTP|CHGS|CNTP|CSID|EREF|EXCH|IBAN|ID|IREF|ISDT|MARF|NAME|NRTX|OCMT|ORDP"
    r"|PREF|PURP|REMI|RTRN|SVCL|TRCD|TRTP|ULTB|ULTC|ULTD)/"
)
REMITTANCE_KIND = re.compile(r"(?:USTD//|STRD/\w*/)?")
# CNTP is account/BIC/name/town.
COUNTERPARTY_NAME = re.compile(r"[^/]*/[^/]*/([^/]*)")
FULL_LINE = 65
FULL_SUBFIELD = 27

Span = tuple[int, int]


@dataclass(frozen=True)
class Details:
    description: Found | None = None
    counterparty: Found | None = None
    reference: Found | None = None


def read_details(fields: Sequence[Field]) -> Details:
    """:NS: fields are a bank's own extension, and count only where there is no :86:."""
    if not fields:
        return Details()
    source = fields[0].source
    lines = [line for field in fields if field.tag == "86" for line in field.lines]
    if not lines:
        # Each of their lines starts with a number of two digits.
        own_lines = tuple((start + 2, end) for field in fields for start, end in field.lines if end - start > 2)
        return Details(_free_text(Field("NS", own_lines, source)))
    field = Field("86", tuple(lines), source)
    if numbered := NUMBERED_START.match(field.text):
        return _numbered(field, numbered[1])
    if CODE_WORD.match(field.text.lstrip()):
        return _code_words(field)
    return Details(_free_text(field))


def text_between(field: Field, start: int, end: int) -> Found | None:
    value = " ".join(field.text[start:end].split())
    return Found(value, field.place(start, end)) if value else None


def _free_text(field: Field) -> Found | None:
    """A line of full width was cut wherever it had got to. A shorter one ended between words."""
    lines = (field.source[start:end] for start, end in field.lines)
    value = " ".join("".join(line if len(line) == FULL_LINE else f"{line} " for line in lines).split())
    return Found(value, field.place(0, len(field.text))) if value else None


def _sections(text: str, marker: re.Pattern[str]) -> list[tuple[str, Span]]:
    """Each marker's name, with the span from it to the next."""
    markers = list(marker.finditer(text))
    ends = [match.start() for match in markers[1:]] + [len(text)]
    return [(match[1], (match.end(), end)) for match, end in zip(markers, ends, strict=False)]


def _numbered(field: Field, separator: str) -> Details:
    subfields = _sections(field.text, re.compile(rf"{re.escape(separator)}([0-9]{{2}})"))

    def select(numbers: Sequence[str]) -> Field:
        return field.part([span for number, span in subfields if number in numbers])

    purpose = select(PURPOSE)
    sepa = dict(_sections(purpose.text, SEPA_KEY))
    # A full subfield runs on into the next. A shorter one ends a phrase.
    widths = [end - start for number, (start, end) in subfields if number in PURPOSE]
    breaks = [end for width, end in zip(widths, accumulate(widths), strict=True) if width < FULL_SUBFIELD]

    def phrases(start: int, end: int) -> list[Found | None]:
        cuts = [start, *(cut for cut in breaks if start < cut < end), end]
        return [text_between(purpose, *span) for span in pairwise(cuts)]

    description = joined(phrases(*sepa.get("SVWZ", (0, sum(widths)))), " ", field.source)
    reference = first_reference(*(phrases(*sepa[key])[0] for key in ("EREF", "KREF") if key in sepa))
    return Details(description or _whole(select(POSTING_TEXT)), _whole(select(NAME)), reference)


def _code_words(field: Field) -> Details:
    text = field.text
    # The first of a repeated word wins: a second NAME belongs to an ultimate debtor or creditor.
    spans = dict(reversed(_sections(text, CODE_WORD)))

    def value(word: str) -> Found | None:
        start, end = spans.get(word, (0, 0))
        if word == "REMI" and (kind := REMITTANCE_KIND.match(text, start, end)):
            start = kind.end()
        return text_between(field, start, start + len(text[start:end].rstrip("/ ")))

    party = COUNTERPARTY_NAME.match(text, *spans.get("CNTP", (0, 0)))
    name = text_between(field, *party.span(1)) if party else value("NAME")
    return Details(value("REMI") or _whole(field), name, value("EREF") or value("CDTRREF") or value("PREF"))


def _whole(field: Field) -> Found | None:
    return text_between(field, 0, len(field.text))
