"""Cross-checks on a whole statement: its balances, its total row, and the signs of its amounts."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from interpretation.extractors.base import Fact, Notice
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.skipped import Reason
from interpretation.extractors.tables.transactions.balances import BalanceCheck, Fit, Step, best_fit
from interpretation.extractors.tables.transactions.columns import StatementColumns
from interpretation.extractors.tables.transactions.entries import Entry

MAX_FOLLOWED_ACCOUNTS = 100


class Checks:
    """`steps` are from the start of the statement, and `fit` is how its balances follow from them, if they do."""

    def __init__(self, section: Section, columns: StatementColumns, steps: Sequence[Step], fit: Fit | None) -> None:
        self._section, self._columns, self._steps, self._fit = section, columns, steps, fit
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
        yield from self._guess()
        yield from self._signs()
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

    def _guess(self) -> Iterator[Notice]:
        columns = self._columns
        if not columns.guessed:
            return
        roles = {"date": columns.dates[0], "amount": columns.amount, "debit": columns.debit, "credit": columns.credit}
        found = ", ".join(f"{role} in column {index + 1}" for role, index in roles.items() if index is not None)
        yield Notice(
            "COLUMNS_GUESSED",
            f"The columns of {self._section.title} were told by their values: {found}. "
            "To be sure, add a header row with names such as date, description and amount.",
            review=columns.balance is None and (columns.amount is None or columns.has_rivals),
        )

    def _signs(self) -> Iterator[Notice]:
        """Card issuers may list purchases as positive amounts. That is reported, because it cannot be proved."""
        columns, steps = self._columns, self._steps
        if len(columns.money) > 1 or columns.amount is None or columns.direction is not None:
            return
        if sum(step.amount > 0 for step in steps) <= len(steps) / 2:
            return
        negated = [Step(-step.amount, step.balance) for step in steps]
        if columns.is_card or (not self._fit and best_fit(negated, signed=True)):
            yield Notice(
                "AMBIGUOUS_SIGN",
                f"Column {self._section.column(columns.amount)!r} of {self._section.title} seems to show money out as "
                "positive, and was read as written. If so, name the column 'Debit' and upload the file again.",
            )
