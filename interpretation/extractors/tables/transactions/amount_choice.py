"""Which of a statement's several amounts is the one that was booked on the account."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from interpretation.extractors.tables.cell_values import cell_amount
from interpretation.extractors.tables.sections import Section

Numbers = list[Decimal | None]


class Booked(NamedTuple):
    """With `gross`, `amount` is that column less fees. With `fee`, that column is yet to be taken off `amount`."""

    amount: int | None
    gross: int | None = None
    fee: int | None = None


def column_numbers(section: Section, index: int) -> Numbers:
    """One for each row of the sample."""
    parsed = (cell_amount(row.cells[index]) if index < len(row.cells) else None for row in section.sample)
    return [amount.value if amount else None for amount in parsed]


def booked_amount(section: Section, candidates: Sequence[int], fee: int | None, balance: int | None) -> Booked:
    """The first of the `candidates`, unless the fees or the running balance show that it is another."""
    if len(candidates) < 2 and (not candidates or fee is None):
        return Booked(next(iter(candidates), None))
    numbers = {index: column_numbers(section, index) for index in candidates}
    first, *others = candidates
    fees: Numbers = [None] * len(section.sample) if fee is None else column_numbers(section, fee)
    after_fees = _less(numbers[first], fees)
    has_fees = after_fees != numbers[first]
    if has_fees and (net := next((index for index in others if numbers[index] == after_fees), None)) is not None:
        return Booked(net, gross=first)
    if balance is None:
        return Booked(first)
    balances = column_numbers(section, balance)
    options = [(Booked(index), numbers[index]) for index in candidates]
    options.append((Booked(first, fee=fee), _less(numbers[first], [cost and abs(cost) for cost in fees])))
    return max(options, key=lambda option: _explained(option[1], balances))[0]


def _less(amounts: Numbers, fees: Numbers) -> Numbers:
    """A fee is written as a positive cost or as a negative amount. On a refund it may have the other sign."""
    sign = -1 if sum(fee for fee in fees if fee) > 0 else 1
    return [None if amount is None else amount + sign * (fee or 0) for amount, fee in zip(amounts, fees, strict=True)]


def _explained(amounts: Numbers, balances: Numbers) -> int:
    """How many changes of the balance the amounts account for, whatever their signs and the order of the rows."""
    forward = backward = 0
    for (first, before), (second, after) in pairwise(zip(amounts, balances, strict=True)):
        if before is not None and after is not None and before != after:
            forward += abs(after - before) == abs(second or 0)
            backward += abs(after - before) == abs(first or 0)
    return max(forward, backward)
