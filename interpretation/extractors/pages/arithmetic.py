"""How the figures on a bill follow from one another, and where they fail to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import takewhile

from interpretation.extractors.pages.figures import PERCENTAGE, Figure, Role
from interpretation.extractors.pages.sheet import Sheet

CENT = Decimal("0.01")
CASH_ROUNDING = Decimal("0.05")
SUMS = (Role.TOTAL, Role.SUBTOTAL, Role.DUE)
SETTLEMENT = frozenset({Role.PAID, Role.PREVIOUS})
CHARGES = (Role.TAX, Role.SURCHARGE, Role.DISCOUNT, Role.ROUNDING)
SIGNS: dict[Role | None, tuple[int, ...]] = {
    Role.TAX: (1,),
    Role.SURCHARGE: (1,),
    Role.DISCOUNT: (-1,),
    Role.PAID: (-1,),
    Role.ROUNDING: (1, -1),
    Role.PREVIOUS: (1, -1),
    None: (1, -1),
}
MOST_STEPS = 7
MOST_FIGURES = 300


@dataclass(frozen=True)
class Link:
    """`target` is `base` with some of the figures between them added or taken off. `roles` are theirs."""

    base: Figure
    target: Figure
    roles: frozenset[Role | None]


def sum_of(figures: Sequence[Figure]) -> Decimal:
    return sum((figure.value for figure in figures), Decimal(0))


def find_links(figures: Sequence[Figure]) -> Iterator[Link]:
    for index, base in enumerate(figures):
        if base.role not in SUMS or not base.value:
            continue
        reached: dict[Decimal, frozenset[Role | None]] = {base.value: frozenset()}
        # A statement of account opens with the earlier balance.
        reached = {base.value + left: frozenset({Role.PREVIOUS}) for left in _left_over(figures[:index][-4:])} | reached
        is_gross = base.role is Role.TOTAL and index > 0 and figures[index - 1].role is Role.TAX
        steps = 0
        for figure in figures[index + 1 : index + 3 * MOST_STEPS]:
            if figure.role in SUMS and figure.value != base.value:
                if roles := _roles_reaching(reached, figure.value):
                    # Once tax is in the total, a discount is one for paying early, and leaves the total as it is.
                    is_early = roles == {Role.DISCOUNT} and is_gross and figure.role is Role.DUE
                    yield Link(base, figure, frozenset({Role.PAID}) if is_early else roles)
                elif _is_rounded(base.value, figure.value):
                    yield Link(base, figure, frozenset({Role.ROUNDING}))
            elif figure.role in SIGNS and figure.value and steps < MOST_STEPS:
                steps += 1
                direction = -1 if base.value < 0 else 1
                reached = {
                    value + sign * direction * abs(figure.value): roles | {figure.role}
                    for value, roles in reached.items()
                    for sign in SIGNS[figure.role]
                } | reached


def _left_over(figures: Sequence[Figure]) -> Iterator[Decimal]:
    """An earlier balance, as it stands and less each payment after it."""
    for index, balance in enumerate(figures):
        if balance.role is Role.PREVIOUS:
            yield balance.value
            yield from (balance.value - abs(paid.value) for paid in figures[index:] if paid.role is Role.PAID)


def _roles_reaching(reached: dict[Decimal, frozenset[Role | None]], value: Decimal) -> frozenset[Role | None] | None:
    """Tax that is rounded line by line may leave a cent over."""
    near = (reached.get(value + slack) for slack in (CENT, -CENT))
    return reached.get(value) or next((roles for roles in near if roles and Role.TAX in roles), None)


def _is_rounded(exact: Decimal, rounded: Decimal) -> bool:
    return abs(exact - rounded) < CASH_ROUNDING and rounded % CASH_ROUNDING == 0 and exact % CASH_ROUNDING != 0


def find_payments(figures: Sequence[Figure]) -> Iterator[tuple[Figure, Figure]]:
    for index, change in enumerate(figures):
        if change.role is Role.CHANGE:
            yield from ((paid, change) for paid in figures[max(index - 3, 0) : index] if paid.role is Role.PAID)


def tax_figures(figures: Sequence[Figure]) -> list[Figure]:
    # In "VAT 20% on 50.00   10.00" the tax comes last.
    last = {(figure.caption, figure.row): figure for figure in figures if figure.role is Role.TAX}
    return [figure for figure in last.values() if not (figure.headed and figure.says("tax_rate"))]


def tax_options(figures: Sequence[Figure]) -> list[tuple[Figure, ...]]:
    """All the tax may stand in one figure, or in one for each rate."""
    taxes = tax_figures(figures)
    return [tuple(taxes[start : start + count]) for count in (1, 2, 3, 4) for start in range(len(taxes) - count + 1)]


def sums_of_parts(figures: Sequence[Figure]) -> set[Decimal]:
    """A table of taxes gives a gross amount for each rate, and these add up to the total."""
    parts = [figure for figure in figures if figure.in_tax_table and figure.role is Role.TOTAL and figure.value]
    return {sum_of(parts[:count]) for count in range(2, len(parts) + 1)}


def follows_by_rate(sheet: Sheet, subtotal: Figure, total: Figure) -> bool:
    """Some bills print the rate of tax, but not its amount."""
    cells = (cell for line in sheet.lines[subtotal.row : total.row + 1] for cell in line)
    rates = (Decimal(rate.replace(",", ".")) for cell in cells for rate in PERCENTAGE.findall(cell.text))
    return any(abs(subtotal.value * (1 + rate / 100) - total.value) <= CENT for rate in rates)


def sum_conflict(links: Sequence[Link], total: Figure, subtotal: Figure | None, taxes: Sequence[Figure]) -> str | None:
    if subtotal is None or abs(subtotal.value + sum_of(taxes) - total.value) < CASH_ROUNDING:
        return None
    if any(link.target.value == total.value for link in links):
        return None
    return f"a subtotal of {subtotal.value}" + (f" and tax of {sum_of(taxes)}" if sum_of(taxes) else "")


def payment_conflict(figures: Sequence[Figure], total: Figure) -> str | None:
    payments = [(abs(paid.value), abs(change.value)) for paid, change in find_payments(figures) if paid.value]
    vouchers = [abs(figure.value) for figure in figures if figure.role is Role.DISCOUNT and figure.row > total.row]
    tendered = sum(paid for paid, _ in payments)
    kept = [paid - change for paid, change in payments] + [tendered - change for _, change in payments]
    kept += [amount + voucher for amount in kept for voucher in vouchers]
    if payments and all(abs(amount - total.value) >= CASH_ROUNDING for amount in kept):
        return f"a payment of {payments[-1][0]} with change of {payments[-1][1]}"
    return None


def with_implied_totals(figures: Sequence[Figure]) -> list[Figure]:
    """An amount without a known caption is a total if the amounts before it lead to it, or the payment after it."""
    totals = {figure for index, figure in enumerate(figures) if _ends_sum(figure, figures[:index][-MOST_STEPS:])}
    stated = {figure.value for figure in figures if figure.role in SUMS}
    for paid, change in find_payments(figures):
        kept = abs(paid.value) - abs(change.value)
        if change.value and kept not in stated:
            totals.update([figure for figure in figures if figure.role is None and figure.value == kept][-1:])
    if len(figures) > 1 and not totals and not any(figure.role in (*SUMS, Role.PAID) for figure in figures):
        *lines, last = figures
        if last.caption is None and last.row > lines[-1].row and sum_of(lines) == last.value:
            totals.add(last)
    return [replace(figure, role=Role.TOTAL) if figure in totals else figure for figure in figures]


def _ends_sum(figure: Figure, earlier: Sequence[Figure]) -> bool:
    """In much of Asia the "net amount" is what is left to pay, with the tax in it."""
    if figure.role is not None and not (figure.role is Role.SUBTOTAL and figure.says("net") and not figure.headed):
        return False
    taxes = [sum_of(option) for option in tax_options(earlier)]
    if any(tax and net.role in SUMS and net.value + tax == figure.value for net in earlier for tax in taxes):
        return True
    steps = list(takewhile(lambda step: step.role in CHARGES, reversed(earlier)))
    if len(steps) == len(earlier) or not any(step.role is Role.TAX and step.value for step in steps):
        return False
    added = sum(-abs(step.value) if step.role is Role.DISCOUNT else step.value for step in steps)
    return earlier[-len(steps) - 1].value + added == figure.value
