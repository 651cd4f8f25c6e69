"""Transactions from MT940 and MT942: one for each :61: field, described by the :86: fields after it."""

import calendar
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from interpretation.extractors.base import Finding, Notice, Options
from interpretation.extractors.draft import Draft, Found
from interpretation.extractors.mt940.details import read_details, text_between
from interpretation.extractors.statements import check_balance, first_reference, signed, transactions
from interpretation.extractors.values.amounts import parse_amount
from interpretation.readers.mt940 import Field, Mt940Reading

AMOUNT = r"(?P<amount>[0-9][0-9.,]{0,24}|,[0-9]{1,4})"
BALANCE = re.compile(rf"\s*+(?P<mark>[CD])\s*+[0-9]{{6}}\s*+(?P<currency>[A-Z]{{3}})?\s*+{AMOUNT}")
FLOOR_LIMIT = re.compile(r"\s*+(?P<currency>[A-Z]{3})")
ENTRY = re.compile(
    r"\s*+(?P<value_date>20[0-9]{6}(?![0-9])|[0-9]{6})\s*+(?P<booking_date>[0-9]{6}|[0-9]{4})?\s*+"
    rf"(?P<signed>(?P<mark>[RE]?[CD])(?P<funds>[A-Z]{{3}}|[A-Z])?\s*+(?:(?<=D)-)?{AMOUNT})\s*+(?:[A-Z][A-Z0-9 ]{{3}})?"
)
# The reversal of a credit takes money out.
DEBIT_MARKS = ("D", "RC", "ED")
# Shorter references are batch or sequence numbers, which come back in other files.
SHORTEST_BANK_ID = 8
FIRST_YEAR = 1980


@dataclass
class Statement:
    number: int
    account: Field | None = None
    currency: Found | None = None
    opening: Decimal | None = None
    moved: Decimal = Decimal(0)

    def unclosed(self) -> Iterator[Notice]:
        if self.opening is not None:
            message = f"Statement {self.number} has no closing balance, so entries may be missing. Export it again."
            yield Notice("FILE_TRUNCATED", message)


def extract(reading: Mt940Reading, options: Options) -> Iterator[Finding]:
    return transactions(lambda: _entries(reading), reading)


def _entries(reading: Mt940Reading) -> Iterator[Draft | Notice]:
    statement, entry_number = Statement(0), 0
    for field, details in _with_details(reading.fields()):
        match field.tag:
            case "25":
                yield from statement.unclosed()
                statement = Statement(statement.number + 1, account=field)
            case "34":
                statement.currency = _currency(field, FLOOR_LIMIT)
            case "60":
                statement.currency = _currency(field, BALANCE) or statement.currency
                statement.opening, statement.moved = _balance(field), Decimal(0)
            case "61":
                entry_number += 1
                draft = _transaction(field, details, statement, f"entry {entry_number}")
                statement.moved += Decimal(draft.fields.get("amount", 0))
                yield draft
            case "62":
                name = f"statement {statement.number}"
                yield from check_balance(name, statement.opening, statement.moved, _balance(field))
                statement.opening = None
    yield from statement.unclosed()


def _with_details(fields: Iterator[Field]) -> Iterator[tuple[Field, list[Field]]]:
    """Each field with the :86: and :NS: fields that follow it. Some banks write one of them for each line."""
    group: list[Field] = []
    for field in fields:
        if group and field.tag not in ("86", "NS"):
            yield group[0], group[1:]
            group = []
        group.append(field)
    if group:
        yield group[0], group[1:]


def _transaction(field: Field, detail_fields: list[Field], statement: Statement, where: str) -> Draft:
    text = field.text
    match = ENTRY.match(text)
    if match is None:
        return Draft("transaction", f"{where} ({text[:40]!r})")
    draft = Draft("transaction", where)
    value_date = _date(match["value_date"][-6:])
    value_day = Found(value_date.isoformat() if value_date else None, field.place(*match.span("value_date")))
    if booked := _booking_date(match["booking_date"], value_date):
        draft.set("date", Found(booked.isoformat(), field.place(*match.span("booking_date"))))
    else:
        draft.set("date", value_day)
    draft.set("value_date", value_day)
    amount = _amount(match["amount"])
    value = None if amount is None else signed(amount, debit=match["mark"] in DEBIT_MARKS)
    draft.set("amount", Found(value, field.place(*match.span("signed"))))
    draft.set("currency", statement.currency)
    draft.set("account", _account(statement))

    # The references end with the first line. A second line holds supplementary details.
    line_end = max(field.lines[0][1] - field.lines[0][0], match.end())
    slashes = text.find("//", match.end(), line_end)
    own_reference = text_between(field, match.end(), slashes if slashes >= 0 else line_end)
    bank_id = first_reference(text_between(field, slashes + 2, line_end)) if slashes >= 0 else None
    details = read_details(detail_fields)
    draft.set("description", details.description or text_between(field, line_end, len(text)))
    draft.set("counterparty", details.counterparty)
    draft.set("reference", first_reference(details.reference, own_reference))
    if bank_id and len(bank_id.value or "") >= SHORTEST_BANK_ID:
        draft.set("bank_id", bank_id)
    return draft


def _account(statement: Statement) -> Found | None:
    """Without the currency that some banks append, so that it equals the account in their other formats."""
    if statement.account is None or not statement.account.lines:
        return None
    start, end = statement.account.lines[0]
    text = statement.account.source[start:end].rstrip()
    currency = statement.currency.value if statement.currency else None
    return text_between(statement.account, 0, len(text.removesuffix(currency or "").rstrip(" /")))


def _currency(field: Field, pattern: re.Pattern[str]) -> Found | None:
    match = pattern.match(field.text)
    return Found(match["currency"], field.place(*match.span("currency"))) if match and match["currency"] else None


def _balance(field: Field) -> Decimal | None:
    match = BALANCE.match(field.text)
    amount = _amount(match["amount"]) if match else None
    return -amount if match and amount and match["mark"] == "D" else amount


def _amount(text: str) -> Decimal | None:
    """The standard has a decimal comma and no grouping. With any other marks, the last one is the decimal mark."""
    parsed = parse_amount(text.rstrip(",."), "." if text.rfind(".") > text.rfind(",") else ",")
    return parsed.value if parsed else None


def _date(digits: str) -> date | None:
    year = FIRST_YEAR + (int(digits[:2]) - FIRST_YEAR) % 100
    return _day(year, int(digits[2:4]), int(digits[4:]))


def _booking_date(digits: str | None, value_date: date | None) -> date | None:
    """It usually has no year, and around New Year that of the value date is wrong, so the nearest is taken."""
    if digits and len(digits) == 6:
        return _date(digits)
    if not digits or value_date is None:
        return None
    days = (_day(value_date.year + shift, int(digits[:2]), int(digits[2:])) for shift in (0, -1, 1))
    return min(filter(None, days), key=lambda day: abs(day - value_date), default=None)


def _day(year: int, month: int, day: int) -> date | None:
    """Interest is reckoned in months of 30 days, so banks write 30 February for the end of that month."""
    if month == 2 and day in (29, 30):
        day = min(day, calendar.monthrange(year, month)[1])
    with suppress(ValueError):
        return date(year, month, day)
    return None
