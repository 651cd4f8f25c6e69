"""Which rows of a statement are entries, and their signed amounts."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from interpretation.extractors.tables.cell_values import yearless_readings
from interpretation.extractors.tables.cells import share
from interpretation.extractors.tables.header import filled
from interpretation.extractors.tables.notation import AmountColumn, Notation
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.skipped import Reason
from interpretation.extractors.tables.transactions.columns import StatementColumns
from interpretation.extractors.tables.transactions.headings import heading
from interpretation.extractors.tables.transactions.outsiders import Pending, is_summary
from interpretation.extractors.tables.vocabulary import is_phrase, phrases
from interpretation.extractors.values.amounts import ParsedAmount
from interpretation.readers.table import Row

LABEL = re.compile(r"\D{2,40}")
BARE_NUMBER = re.compile(r"\d{5,6}([.,]\d+)?|\d{10,13}")


@dataclass(slots=True)
class Entry:
    """A row with what it says about money. With a `reason`, it is no entry after all.

    `sources` are the cells that the amount came from. `directed` tells that the row itself gave its sign.
    `fee` has been taken off the amount.
    """

    row: Row
    date_index: int | None
    amount: Decimal | None = None
    sources: list[tuple[int, ParsedAmount]] = field(default_factory=list)
    directed: bool = False
    fee: Decimal | None = None
    balance: Decimal | None = None
    reason: Reason | None = None
    continued: list[Row] = field(default_factory=list)


class EntryReader:
    def __init__(self, section: Section, columns: StatementColumns, notation: Notation) -> None:
        self.columns = columns
        self.dates = {
            index: notation.date_column(yearless=share(section.values(index), _lacks_year) > 0.5)
            for index in columns.dates
        }
        self._section = section
        self._texts = tuple(index for group in columns.descriptions for index in group) + columns.paid_to[:1]
        numeric = [index for index in (*columns.money, columns.balance, columns.fee) if index is not None]
        self.amounts: dict[int, AmountColumn] = {index: notation.amount_column() for index in numeric}
        # A bare number is a date only in a column of such dates. Elsewhere it is a figure in a summary.
        self._bare_dates = {i for i in columns.dates if share(section.values(i), BARE_NUMBER.fullmatch) > 0.5}
        self._negative_debits = 0
        self._positive_credit = False
        self._has_negatives = False
        self._last_dated_row = 0
        self._survey(section)
        self._marks_credits_only = not self._has_negatives and self._only_credits_are_marked(section)

    def entries(self, rows: Iterable[Row]) -> Iterator[Entry]:
        """A row with nothing but a description continues the entry above it."""
        previous: Entry | None = None
        pending = Pending(self._section, self.columns)
        has_ended = skips_dates = False
        for row in rows:
            entry = self._entry(row)
            if pending.covers(row, is_entry=entry.date_index is not None) and not entry.reason:
                entry.reason = Reason.UNBOOKED
            if entry.date_index is None and not row.json:
                # Figures that stand apart below the last date sum the statement up, unless entries go undated too.
                has_ended |= row.number > self._last_dated_row and previous is not None and _stands_apart(row, previous)
                if has_ended and not (entry.reason or skips_dates or row.cells[self.columns.dates[0]][:1].isdigit()):
                    entry.reason = Reason.NOTE
                skips_dates |= not entry.reason
            if previous and entry.reason is Reason.NOTE and self._continues(previous, row):
                previous.continued.append(row)
                continue
            if previous:
                yield previous
            previous = entry
        if previous:
            yield previous

    def _survey(self, section: Section) -> None:
        width, amount = len(section.columns), self.columns.amount
        debit, credit = self.columns.debit, self.columns.credit
        for row in section.rows():
            cells = row.padded(width).cells
            for index, dates in self.dates.items():
                dates.observe(cells[index])
            for index, amounts in self.amounts.items():
                amounts.observe(cells[index])
            if debit is not None and cells[debit] and (parsed := self.amounts[debit].read(cells[debit])):
                self._negative_debits += (parsed.value < 0) - (parsed.value > 0)
            # The sign of a total says nothing about the signs of the entries.
            if self._date_index(cells) is None:
                continue
            self._last_dated_row = row.number
            if credit is not None and not self._positive_credit:
                parsed = self.amounts[credit].read(cells[credit])
                self._positive_credit = parsed is not None and parsed.value > 0
            if amount is not None and not self._has_negatives:
                parsed = self.amounts[amount].read(cells[amount])
                self._has_negatives = parsed is not None and parsed.value < 0

    def _only_credits_are_marked(self, section: Section) -> bool:
        """Card statements put CR at the few amounts that came in, and nothing at the rest."""
        index = self.columns.amount if self.columns.direction is None else self.columns.direction
        marks = [] if index is None else section.values(index)
        credits = [mark for mark in marks if mark.upper().rstrip(".").endswith("CR")]
        return bool(credits) and (self.columns.direction is None or credits == marks)

    def _date_index(self, cells: list[str]) -> int | None:
        for index in self.columns.dates:
            cell = cells[index]
            if (
                cell
                and self.dates[index].readings(cell)
                and (index in self._bare_dates or not BARE_NUMBER.fullmatch(cell))
            ):
                return index
        return None

    def _entry(self, row: Row) -> Entry:
        cells, columns = row.cells, self.columns
        entry = Entry(row, self._date_index(cells))
        self._read_amount(entry)
        if (
            entry.amount is not None
            and columns.fee is not None
            and (fee := self.amounts[columns.fee].read(cells[columns.fee]))
        ):
            entry.fee = abs(fee.value)
            entry.amount -= entry.fee
        if columns.balance is not None and (balance := self.amounts[columns.balance].read(cells[columns.balance])):
            entry.balance = balance.value
        entry.reason = self._reason(entry)
        return entry

    def _read_amount(self, entry: Entry) -> None:
        cells, columns = entry.row.cells, self.columns
        if columns.amount is None or not self._has_negatives:
            # Some card statements sign both columns as the issuer sees them, which makes every credit negative.
            credit_sign = -1 if self._negative_debits < 0 and not self._positive_credit else 1
            for index, sign in ((columns.debit, 1 if self._negative_debits > 0 else -1), (columns.credit, credit_sign)):
                if index is not None and (parsed := self.amounts[index].read(cells[index])):
                    # "12.00 DR" in the debit column says the same thing twice.
                    is_marked = index == columns.debit and parsed.signed and cells[index][-1].isalpha()
                    value = parsed.value if is_marked and not parsed.currency else sign * parsed.value
                    entry.amount, entry.directed = value if entry.amount is None else entry.amount + value, True
                    entry.sources.append((index, parsed))
            entry.sources = [source for source in entry.sources if source[1].value] or entry.sources[:1]
        if entry.amount is not None or columns.amount is None:
            return
        if parsed := self.amounts[columns.amount].read(cells[columns.amount]):
            entry.amount, entry.sources = parsed.value, [(columns.amount, parsed)]
            entry.directed = parsed.signed or self._has_negatives
            sign = 0 if columns.direction is None else columns.sign_of(cells[columns.direction])
            if self._marks_credits_only and not sign and not parsed.signed:
                sign = -1
            if sign and not self._has_negatives:
                entry.amount, entry.directed = sign * parsed.value, True

    def _reason(self, entry: Entry) -> Reason | None:
        cells = entry.row.cells
        if any(is_phrase(cells[index], "unbooked") for index in self.columns.status):
            return Reason.UNBOOKED
        if entry.date_index != self.columns.dates[0] and is_phrase(cells[self.columns.dates[0]], "no_booking_date"):
            return Reason.UNBOOKED
        if entry.date_index is not None and is_summary(
            entry.row, self._section, self.columns.dates[0], self._last_dated_row
        ):
            return Reason.UNLIKE
        if entry.date_index == self.columns.dates[0] and entry.amount:
            # A shop may be called Total, so with a date only a balance is told by its label.
            text = next((cells[index] for index in self._texts[:1] if cells[index]), None)
            is_stated = any(_is_labelled(cell, "balance") for cell in ([text] if text else cells))
            return Reason.BALANCE if is_stated or (text and is_phrase(text, "turnover")) else None
        if any(_is_labelled(cell, "balance") for cell in cells):
            return Reason.BALANCE
        if entry.date_index is None:
            return self._reason_without_date(entry)
        if any(cells[index].strip("-–—") for index in self.columns.money):
            return None
        names_balance = filled(entry.row) <= 2 or any("balance" in heading(cells[index]).roles for index in self._texts)
        return Reason.BALANCE if entry.balance is not None and names_balance else Reason.UNREADABLE

    def _reason_without_date(self, entry: Entry) -> Reason | None:
        cells, columns = entry.row.cells, self.columns
        written_date = cells[columns.dates[0]]
        if any(map(_is_total, cells)):
            return Reason.TOTAL
        if entry.amount is None:
            looks_like_entry = written_date[:1].isdigit() and any(cells[index] for index in columns.money)
            return Reason.UNREADABLE if looks_like_entry else Reason.NOTE
        if written_date.endswith(":") or cells[0].endswith(":"):
            return Reason.NOTE
        has_text = any(re.search(r"[^\W\d]", cells[index]) for index in self._texts)
        if has_text or re.search(r"\d[-/. ]\w+[-/. ]\d", written_date):
            return None
        is_bare = not written_date and filled(entry.row) <= len(columns.money) + (entry.balance is not None)
        return Reason.TOTAL if is_bare else Reason.NOTE if written_date and self._texts else None

    def _continues(self, entry: Entry, row: Row) -> bool:
        above = entry.continued[-1] if entry.continued else entry.row
        if entry.reason or row.json or row.number != above.number + 1 or not self.columns.descriptions:
            return False
        return filled(row) == 1 and len(entry.continued) < 20 and bool(row.cells[self.columns.descriptions[0][0]])


def _stands_apart(row: Row, previous: Entry) -> bool:
    above = previous.continued[-1] if previous.continued else previous.row
    return row.number > above.number + 1 or previous.reason in (Reason.TOTAL, Reason.BALANCE)


def _lacks_year(cell: str) -> bool:
    return len(cell) <= 20 and bool(yearless_readings(cell))


def _is_labelled(cell: str, name: str) -> bool:
    label = LABEL.match(cell)
    return label is not None and is_phrase(label[0], name) and not re.search(r"[^\W\d]{4}", cell[label.end() :])


def _is_total(cell: str) -> bool:
    """Also "Total debits" or "Summe Umsätze"."""
    return is_phrase(cell, "total") or (bool(cell) and cell.split()[0].lower().rstrip(":") in phrases("total"))
