"""Cross-checks on a whole statement: its running balance and its total row."""

from collections.abc import Iterator
from decimal import Decimal

from interpretation.extractors.base import Fact, Notice
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.skipped import Reason
from interpretation.extractors.tables.transactions.balances import BalanceCheck, Fit, Step
from interpretation.extractors.tables.transactions.entries import Entry

MAX_FOLLOWED_ACCOUNTS = 100


class Checks:
    """`fit` is how the balances follow from the amounts at the start of the statement, if they do."""

    def __init__(self, section: Section, fit: Fit | None) -> None:
        self._section, self._fit = section, fit
        self._balances: dict[tuple[str | None, str | None], BalanceCheck] = {}
        self._money_in = self._money_out = Decimal(0)
        self._total: Entry | None = None
        self._totals_seen = 0

    def add(self, entry: Entry, fact: Fact) -> None:
        if entry.amount is None:
            return
        if entry.amount > 0:
            self._money_in += entry.amount
        else:
            self._money_out -= entry.amount
        if self._fit and entry.directed:
            account = fact.fields.get("account"), fact.fields.get("currency")
            if account not in self._balances and len(self._balances) < MAX_FOLLOWED_ACCOUNTS:
                self._balances[account] = BalanceCheck(self._fit.newest_first)
            if account in self._balances:
                self._balances[account].add(Step(entry.amount, entry.balance), entry.row.number)

    def add_skipped(self, entry: Entry) -> None:
        if entry.reason is Reason.TOTAL and entry.amount is not None:
            self._total = entry
            self._totals_seen += 1

    def notices(self) -> Iterator[Notice]:
        for check in self._balances.values():
            if check.difference:
                yield Notice(
                    "TOTALS_DISAGREE",
                    f"From row {check.since_row} of {self._section.title} on, the balance differs from what the "
                    f"amounts add up to, by {abs(check.difference)} in the end. Check that no entry is missing.",
                )
        # Several totals are for parts of the statement, and nothing tells for which.
        if self._totals_seen == 1 and self._total and self._total.amount is not None:
            net = self._money_in - self._money_out
            if abs(self._total.amount) not in (abs(net), self._money_in, self._money_out, net + 2 * self._money_out):
                yield Notice(
                    "TOTALS_DISAGREE",
                    f"The total {self._section.where(self._total.row)} is {self._total.amount}, but the entries add "
                    f"up to {net}. Check that no entry is missing.",
                )
