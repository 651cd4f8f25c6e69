"""The account and the currency that the notes above a statement name."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from interpretation.extractors.tables.transactions.headings import heading
from interpretation.extractors.tables.vocabulary import PART_TIER, is_phrase
from interpretation.extractors.values.currencies import CODES, WORD_LIKE_CODES, parse_currency
from interpretation.readers.base import Place
from interpretation.readers.table import Row

IBAN = re.compile(r"\b[A-Z]{2}\d\d(?: ?[A-Z0-9]{4}){2,7}(?: ?[A-Z0-9]{1,3})?\b")
ACCOUNT_NUMBER = re.compile(r"[A-Za-z*•]*\d[\dA-Z*•x]*(?:[ ./-][\d*•X]+[A-Z]?\b)*")
LABELLED = re.compile(r"([^:：\d]{1,40})[:：#]?\s*(.+)", re.DOTALL)
MAX_NOTE_LENGTH = 200


class Stated(NamedTuple):
    value: str
    place: Place


def find_account(rows: Sequence[Row]) -> Stated | None:
    """A number after a label for it, else an IBAN anywhere."""
    for row, index, text in _labelled(rows, "account"):
        found = _iban(text) or next((m[0] for m in ACCOUNT_NUMBER.finditer(text) if len(m[0]) >= 4), None)
        if found:
            return _stated(row, index, found, found)
    for row, index in _cells(rows):
        if iban := _iban(row.cells[index]):
            return _stated(row, index, iban, iban)
    return None


def find_currency(rows: Sequence[Row], locale: str | None) -> Stated | None:
    """A currency after a label for it, else the only code in the notes."""
    for row, index, text in _labelled(rows, "currency"):
        for word in text.replace(":", " ").split():
            if (currency := parse_currency(word, locale)) and currency.certain:
                return _stated(row, index, word, currency.code)
    mentions = [
        _stated(row, index, word, "EUR" if word == "€" else word)
        for row, index in _cells(rows)
        for word in re.findall(r"\b[A-Z]{3}\b|€", row.cells[index])
        if word == "€" or (word in CODES and word not in WORD_LIKE_CODES)
    ]
    return mentions[0] if len({mention.value for mention in mentions}) == 1 else None


def _cells(rows: Sequence[Row]) -> list[tuple[Row, int]]:
    return [(row, index) for row in rows for index, cell in enumerate(row.cells) if 0 < len(cell) <= MAX_NOTE_LENGTH]


def _labelled(rows: Sequence[Row], role: str) -> Iterator[tuple[Row, int, str]]:
    """The texts that a label points to, with their cells: after it in its own cell, to its right, or below it."""
    below = {row.number - 1: row for row in rows if not row.json}
    for row, index in _cells(rows):
        if not _is_label(row.cells[index], role):
            parts = filter(None, map(LABELLED.match, re.split(r"[;,|]", row.cells[index])))
            yield from ((row, index, part[2]) for part in parts if _is_label(part[1], role))
            continue
        beside = [later for later in range(index + 1, len(row.cells)) if row.cells[later]]
        if beside:
            yield row, beside[0], row.cells[beside[0]][:MAX_NOTE_LENGTH]
        if (under := below.get(row.number)) and index < len(under.cells) and len(beside) != 1:
            yield under, index, under.cells[index][:MAX_NOTE_LENGTH]


def _is_label(text: str, role: str) -> bool:
    named = heading(text).roles.get(role, PART_TIER) < PART_TIER and not re.search(r"\d", text)
    return named or (role == "account" and is_phrase(text, "account_labels"))


def _iban(cell: str) -> str | None:
    for match in IBAN.finditer(cell):
        # A currency code after the number looks like its last group.
        for text in (match[0], match[0].rpartition(" ")[0]):
            compact = text.replace(" ", "")
            if compact and int("".join(str(int(char, 36)) for char in compact[4:] + compact[:4])) % 97 == 1:
                return text
    return None


def _stated(row: Row, index: int, quote: str, value: str) -> Stated:
    return Stated(value, row.place_within(index, quote))
