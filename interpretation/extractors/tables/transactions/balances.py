"""What a running balance proves: the order of the rows, the signs of the amounts, and that no row is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

MIN_FITTING_SHARE = 0.6


class Step(NamedTuple):
    amount: Decimal
    balance: Decimal | None


class Fit(NamedTuple):
    newest_first: bool


def best_fit(steps: Sequence[Step], *, signed: bool) -> Fit | None:
    """The order in which most balances follow from the one before. Unless `signed`, by adding or by subtracting."""
    forward = backward = compared = 0
    for first, second in pairwise(steps):
        if first.balance is None or second.balance is None or not (first.amount and second.amount):
            continue
        change = second.balance - first.balance
        compared += 1
        forward += change == second.amount if signed else abs(change) == abs(second.amount)
        backward += -change == first.amount if signed else abs(change) == abs(first.amount)
    if not compared or max(forward, backward) < MIN_FITTING_SHARE * compared:
        return None
    return Fit(newest_first=backward > forward)


@dataclass
class BalanceCheck:
    """Follows one account's balance down the rows. Rows without a balance count towards the next that has one.

    Banks shuffle the entries of one day, which makes the balance stray and come back. So only a difference that is
    still there at the end is reported.
    """

    newest_first: bool
    expected: Decimal | None = None
    difference: Decimal = Decimal(0)
    since_row: int = 0

    def add(self, step: Step, row_number: int) -> None:
        if self.expected is not None and not self.newest_first:
            self.expected += step.amount
        if step.balance is not None:
            if self.expected is None:
                self.expected = step.balance
            if not self.difference:
                self.since_row = row_number
            self.difference = step.balance - self.expected
        if self.expected is not None and self.newest_first:
            self.expected -= step.amount
