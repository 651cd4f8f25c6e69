"""A statement's columns from their values alone, when it has no header or one in an unknown language."""

import re
from decimal import Decimal
from itertools import combinations, permutations

from interpretation.extractors.tables.cell_values import cell_amount
from interpretation.extractors.tables.cells import Kind, kind_of, share
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.transactions.amount_choice import column_numbers
from interpretation.extractors.tables.transactions.balances import Step, best_fit
from interpretation.extractors.tables.transactions.columns import StatementColumns
from interpretation.extractors.tables.transactions.directions import find_direction
from interpretation.extractors.tables.transactions.headings import heading
from interpretation.extractors.values.currencies import CODES
from interpretation.readers.table import Typed

CENTS = re.compile(r"\d[.,]\d\d(?!\d)")
# Fractions finer than cents are measurements. Leading zeros and long runs of digits without cents are codes.
NOT_MONEY = re.compile(r"[.,]\d{4}|(?:^0\d|\d{9})(?!\d*[.,]\d\d$)|%")
MAX_COLUMNS = 24
MAX_NUMBER_COLUMNS = 6
ZERO = Decimal(0)

Numbers = dict[int, list[Decimal | None]]


def guessed_columns(section: Section, *, asked: bool) -> StatementColumns | None:
    """Unless transactions were `asked` for, there must be a text, cents, and money that goes both ways."""
    if len(section.columns) > MAX_COLUMNS:
        return None
    values = {index: section.values(index) for index in range(len(section.columns))}

    def holding(kind: Kind) -> list[int]:
        return [index for index in values if share(values[index], lambda value: kind_of(value) is kind) >= 0.75]

    dates = [index for index in holding(Kind.DATE) if len(values[index]) >= len(section.sample) / 2]
    figures = [index for index in holding(Kind.NUMBER) if not any(map(NOT_MONEY.search, values[index]))]
    numbers = {index: column_numbers(section, index) for index in figures} if dates else {}
    if not dates or not numbers or len(numbers) > MAX_NUMBER_COLUMNS:
        return None
    direction, signs = find_direction(section, (), ())
    currency = next((index for index in values if share(values[index], CODES.__contains__) == 1), None)
    texts = [index for index in holding(Kind.TEXT) if index not in (direction, currency)]
    texts.sort(key=lambda index: -sum(map(len, set(values[index]))))

    money = _confirmed_by_balance(numbers) or _by_shape(numbers, values)
    amounts = [index for role, index in money.items() if role != "balance"]
    if not asked:
        has_cents = any(_has_cents(value) for index in amounts for value in values[index])
        negatives = any(number and number < 0 for index in amounts for number in numbers[index])
        both_ways = negatives or direction is not None or "debit" in money
        confirmed = "balance" in money
        if section.header is None:
            is_likely = (confirmed and both_ways) or ((both_ways or confirmed) and has_cents)
        else:
            # A header that names no amount speaks against a statement, so the values have to show more.
            is_likely = both_ways and (confirmed or _is_written_as_money(section, amounts))
        if not texts or not is_likely or (section.header and not has_cents):
            return None
    return StatementColumns(
        dates=tuple(dates[:1]),
        amount=money.get("amount"),
        debit=money.get("debit"),
        credit=money.get("credit"),
        balance=money.get("balance"),
        direction=direction,
        signs=signs,
        currency=currency,
        descriptions=tuple((index,) for index in texts[:1]),
        guessed=True,
        is_doubtful=sum(any(map(_has_cents, values[index])) for index in numbers) != 1
        or (section.header is not None and not asked),
    )


def _is_written_as_money(section: Section, amounts: list[int]) -> bool:
    """With a currency, or always with cents beside a description or under a header in an unknown language."""
    values = [value for index in amounts for value in section.values(index)]
    if share(values, lambda value: (parsed := cell_amount(value)) and parsed.currency) > 0.5:
        return True
    roles = [heading(name).roles for name in section.columns]
    is_described = any(role.get("description") == 0 or "counterparty" in role for role in roles)
    return (
        all(map(CENTS.search, values))
        and (is_described or not any(roles))
        and not any("commerce" in role for role in roles)
    )


def _has_cents(value: str) -> bool:
    return bool(CENTS.search(value)) or (isinstance(value, Typed) and "." in value)


def _take_turns(first: list[Decimal | None], second: list[Decimal | None]) -> bool:
    """Whether nearly every row has an amount in one of two columns, and none in both."""
    counts = [bool(a) + bool(b) for a, b in zip(first, second, strict=True)]
    return any(first) and any(second) and counts.count(1) >= 0.8 * len(counts) and counts.count(2) <= 1 < len(counts)


def _confirmed_by_balance(numbers: Numbers) -> dict[str, int]:
    for debit, credit, balance in permutations(numbers, 3):
        if _take_turns(numbers[debit], numbers[credit]):
            net = [abs(b or ZERO) - abs(a or ZERO) for a, b in zip(numbers[debit], numbers[credit], strict=True)]
            if best_fit(list(map(Step, net, numbers[balance])), signed=True):
                return {"debit": debit, "credit": credit, "balance": balance}
    # With a balance before each entry and one after it, the second is the running balance.
    for amount, before, after in permutations(numbers, 3):
        rows = list(zip(numbers[amount], numbers[before], numbers[after], strict=True))
        if after == before + 1 and amount > after and all(map(_adds_up, rows)):
            return {"amount": amount, "balance": after}
    for amount, balance in permutations(numbers, 2):
        steps = [Step(a, b) for a, b in zip(numbers[amount], numbers[balance], strict=True) if a is not None]
        # A column of ones beside a row counter adds up too.
        if len({step.amount for step in steps}) > 1 and best_fit(steps, signed=False):
            return {"amount": amount, "balance": balance}
    return {}


def _adds_up(row: tuple[Decimal | None, Decimal | None, Decimal | None]) -> bool:
    amount, before, after = row
    return amount is not None and before is not None and before + amount == after


def _by_shape(numbers: Numbers, values: dict[int, list[str]]) -> dict[str, int]:
    """Debits come before credits, and amounts before balances."""
    with_cents = [index for index in numbers if any(map(_has_cents, values[index]))] or list(numbers)
    for first, second in combinations(with_cents, 2):
        if _take_turns(numbers[first], numbers[second]):
            swapped = any(number and number < 0 for number in numbers[second])
            return {"debit": second, "credit": first} if swapped else {"debit": first, "credit": second}
    signed = [index for index in with_cents if any(number and number < 0 for number in numbers[index])]
    return {"amount": (signed or with_cents)[0]}
