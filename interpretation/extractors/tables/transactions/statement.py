"""A statement's entries as transactions."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Self

from interpretation.extractors.base import Fact, Notice
from interpretation.extractors.tables.facts import RowFact
from interpretation.extractors.tables.notation import Notation
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.skipped import Reason, Skipped
from interpretation.extractors.tables.transactions.balances import Step, best_fit
from interpretation.extractors.tables.transactions.checks import Checks
from interpretation.extractors.tables.transactions.columns import StatementColumns, named_columns
from interpretation.extractors.tables.transactions.dating import Dating
from interpretation.extractors.tables.transactions.entries import Entry, EntryReader
from interpretation.extractors.tables.transactions.guessing import guessed_columns
from interpretation.extractors.tables.transactions.headings import heading
from interpretation.extractors.tables.transactions.notes import Stated, find_account, find_currency
from interpretation.extractors.tables.transactions.signs import negated, purchases_are_positive, signed_by_balance
from interpretation.extractors.values.amounts import ambiguous_number, money
from interpretation.extractors.values.currencies import parse_currency

GUESSED_CONFIDENCE = 0.8
CURRENCIES_WITHOUT_CENTS = frozenset({"JPY", "KRW", "VND", "CLP", "ISK", "PYG", "UGX", "XAF", "XOF", "XPF"})
CURRENCIES_WITH_THOUSANDTHS = frozenset({"BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"})


class Transactions:
    def __init__(self, section: Section, columns: StatementColumns, notation: Notation) -> None:
        self._section = section
        self._columns = columns
        self._locale = notation.locale
        self._reader = EntryReader(section, columns, notation)
        self._account = find_account(section.preamble)
        self._header_currency = self._currency_in_header()
        units = [section.units] if section.units else []
        self._noted_currency = find_currency(section.preamble, notation.locale) or find_currency(units, notation.locale)
        self._expects_signs = columns.direction is not None or len(columns.money) > 1
        for cells in (*(row.cells for row in section.preamble), section.header or ()):
            for cell in filter(None, cells):
                notation.observe_note(cell)

    @classmethod
    def recognise(cls, section: Section, notation: Notation, *, asked: bool) -> Self | None:
        columns = named_columns(section, asked=asked, names_account=find_account(section.preamble) is not None)
        columns = columns or guessed_columns(section, asked=asked)
        return cls(section, columns, notation) if columns else None

    def findings(self, skipped: Skipped) -> Iterator[Fact | Notice]:
        section, columns = self._section, self._columns
        if columns.guessed:
            yield self._columns_guessed()
        if columns.gross is not None or columns.fee is not None:
            yield Notice("FEES_DEDUCTED", f"The amounts of {section.title} are after fees, as booked.", review=False)
        sample = [entry for entry in self._reader.entries(section.sample) if not entry.reason]
        entries = self._reader.entries(skipped.body())
        dating = Dating(section, columns, self._reader.dates)
        if cause := purchases_are_positive(sample, columns, newest_first=dating.newest_first(sample)):
            yield self._signs_reversed(cause)
            sample, entries = list(negated(sample)), negated(entries)
        steps = [Step(entry.amount, entry.balance) for entry in sample if entry.amount is not None]
        needs_signs = not cause and not all(entry.directed for entry in sample)
        fit = best_fit(steps, signed=not needs_signs)
        if fit and needs_signs:
            entries = signed_by_balance(entries, newest_first=fit.newest_first)
            self._expects_signs |= not best_fit(steps, signed=True)

        checks = Checks(section, fit)
        for entry in entries:
            if entry.reason:
                skipped.add(entry.row, entry.reason)
                checks.add_skipped(entry)
                # One file may hold several accounts, each under its own notes.
                if entry.reason is Reason.NOTE and (account := find_account([entry.row])):
                    self._account = account
            else:
                fact = self._fact(entry, dating)
                checks.add(entry, fact)
                yield fact
        yield from checks.notices()

    def _columns_guessed(self) -> Notice:
        columns = self._columns
        roles = {"date": columns.dates[0], "amount": columns.amount, "debit": columns.debit, "credit": columns.credit}
        found = ", ".join(f"{role} in column {index + 1}" for role, index in roles.items() if index is not None)
        return Notice(
            "COLUMNS_GUESSED",
            f"The columns of {self._section.title} were told by their values: {found}. "
            "To be sure, add a header row with names such as date, description and amount.",
            review=columns.balance is None and columns.is_doubtful,
        )

    def _signs_reversed(self, cause: str) -> Notice:
        return Notice(
            "AMBIGUOUS_SIGN",
            f"The positive amounts of {self._section.title} were taken as money out, because {cause}. "
            "If they are money in, name their column 'Credit' and upload the file again.",
            review=self._columns.direction is None,
        )

    def _fact(self, entry: Entry, dating: Dating) -> Fact:
        columns, draft = self._columns, RowFact(self._section, entry.row)
        dating.set_dates(draft, entry)
        self._currency(draft, entry)
        self._amount(draft, entry)
        self._description(draft, entry)
        draft.set_first("counterparty", columns.paid_by if entry.amount and entry.amount > 0 else columns.paid_to)
        draft.set_first("account", columns.account)
        if self._account and "account" not in draft.fields:
            draft.fields["account"], draft.evidence["account"] = self._account
        draft.set_first("reference", columns.reference)
        draft.set_first("bank_id", columns.bank_id)
        return draft.fact("transaction", GUESSED_CONFIDENCE if columns.guessed else 1.0)

    def _amount(self, draft: RowFact, entry: Entry) -> None:
        cells, currency = entry.row.cells, draft.fields.get("currency")
        if entry.amount is None:
            draft.unreadable("amount", next(index for index in self._columns.money if cells[index]), "an amount")
            return
        text = money(entry.amount)
        # Spreadsheets drop the zeros of 4.20, and the same entry must not look different for that.
        if currency not in CURRENCIES_WITHOUT_CENTS and len(text.partition(".")[2]) < 2:
            text += "0" if "." in text else ".00"
        draft.set_joined("amount", text, [index for index, _ in entry.sources])
        draft.taken.update(index for index in self._columns.money if index != self._columns.amount)
        if entry.fee and self._columns.fee is not None:
            # The evidence covers both cells, and both are kept, since the amount equals neither.
            parts = [self._columns.fee, *(index for index, _ in entry.sources)]
            draft.evidence["amount"] = entry.row.place_across(parts)
            draft.taken.difference_update(parts)
        for index, parsed in entry.sources:
            if parsed.alternative is not None and (currency is None or currency in CURRENCIES_WITH_THOUSANDTHS):
                draft.notices.append(ambiguous_number(cells[index], parsed, self._section.where(entry.row), "amount"))
        if self._expects_signs and not entry.directed and entry.amount != Decimal(0):
            message = (
                f"Nothing {self._section.where(entry.row)} tells whether {text} came in or went out. "
                "It was taken as money in; correct the amount if it went out."
            )
            draft.notices.append(Notice("AMBIGUOUS_SIGN", message, "amount"))

    def _currency(self, draft: RowFact, entry: Entry) -> None:
        """From the amount's own cell or heading, else the currency column, else the notes."""
        own = [(index, parsed.currency) for index, parsed in entry.sources if parsed.currency]
        if not self._header_currency and (index := self._columns.currency) is not None:
            own.append((index, entry.row.cells[index]))
        for index, token in own:
            if (currency := parse_currency(token, self._locale)) and currency.certain:
                draft.set("currency", currency.code, index)
                return
        if stated := self._header_currency or self._noted_currency:
            draft.fields["currency"], draft.evidence["currency"] = stated

    def _currency_in_header(self) -> Stated | None:
        row = self._section.header_row
        for index in self._columns.money if row else ():
            token = heading(self._section.columns[index]).currency
            if row and token and (currency := parse_currency(token, self._locale)) and currency.certain:
                return Stated(currency.code, row.place_within(index, token))
        return None

    def _description(self, draft: RowFact, entry: Entry) -> None:
        cells = entry.row.cells
        for group in self._columns.descriptions:
            if indexes := [index for index in group if cells[index]]:
                parts = [cells[index] for index in indexes] + [" ".join(row.cells) for row in entry.continued]
                draft.set_joined("description", " ".join(" ".join(parts).split()), indexes)
                return
