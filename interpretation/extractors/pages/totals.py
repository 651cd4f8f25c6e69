"""Chooses a bill's total, tax and subtotal, by their captions and by the arithmetic between them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from interpretation.extractors.pages.arithmetic import (
    CASH_ROUNDING,
    MOST_FIGURES,
    SETTLEMENT,
    SUMS,
    Link,
    find_links,
    find_payments,
    follows_by_rate,
    payment_conflict,
    sum_conflict,
    sum_of,
    sums_of_parts,
    tax_figures,
    tax_options,
    with_implied_totals,
)
from interpretation.extractors.pages.figures import LARGEST_TAX_SHARE, Figure, Role
from interpretation.extractors.pages.lost_marks import may_lack_mark, with_marks_restored
from interpretation.extractors.pages.sheet import Sheet
from interpretation.readers.layout import Cell

CLEAR_LEAD = 1.0
CLEAR_SCORE = 2.5
DIGITS_LIKE_SIGNS = "358"


@dataclass(frozen=True)
class Totals:
    """`taxes` add up to the tax. `confirmed` when arithmetic bears the total out; `conflict` says where it fails.

    With `misread_parts`, the tax and the subtotal are left out because OCR must have got one of them wrong.
    """

    total: Figure
    certainty: float
    confirmed: bool
    rival: Figure | None
    subtotal: Figure | None
    taxes: tuple[Figure, ...]
    due: Figure | None
    conflict: str | None
    misread_parts: bool


def find_totals(sheet: Sheet, everything: Sequence[Figure], item_sums: Collection[Decimal]) -> Totals | None:
    """`everything` is the figures outside the table of items."""
    figures = with_implied_totals(_amounts(with_marks_restored(sheet, everything)))
    links = list(find_links(figures))
    tax_sums = {sum_of(option) for option in tax_options(figures)}
    taxed = {net + tax for net in item_sums for tax in tax_sums if tax} | sums_of_parts(figures)
    payments = {abs(paid.value) - abs(change.value) for paid, change in find_payments(figures)}
    labelled = _label_scores(sheet, figures)
    if not labelled:
        return None

    scores = {value: score for value, (score, _) in labelled.items()}
    confirmed = set()
    for value in scores:
        points, holds = _arithmetic_points(labelled[value][1], value, links, payments, item_sums)
        if value in taxed and not holds:
            points, holds = points + 2.5, True
        # Nobody hands over twice the price and leaves without the change.
        points -= 4.0 * (bool(payments) and 0 < 2 * value < min(payments))
        repeats = len({figure.row for figure in figures if abs(figure.value) == abs(value)}) - 1
        scores[value] += points + 0.4 * min(repeats, 3)
        confirmed |= {value} if holds else set()
    stated = [value for value, (_, figure) in labelled.items() if figure.role in SUMS and figure.unknown_words < 3]
    if stated:
        scores[max(stated, key=abs)] += 1
    value, *others = sorted(scores, key=lambda value: (-scores[value], -labelled[value][1].row))

    total = labelled[value][1]
    rival = labelled[others[0]][1] if others and scores[value] - scores[others[0]] < CLEAR_LEAD else None
    rival = rival or _without_first_digit(sheet, figures, total) or _before_unknown_deduction(links, total)
    taxes = _taxes(figures, total, item_sums)
    subtotal = _subtotal(figures, total, taxes)
    is_explained = not taxes and subtotal is not None and follows_by_rate(sheet, subtotal, total)
    conflict = (None if is_explained else sum_conflict(links, total, subtotal, taxes)) or payment_conflict(
        figures, total
    )
    # On a scan, a sum that fails beside one that holds points to a misread digit in some other figure.
    is_misread = conflict is not None and value in confirmed and sheet.is_scanned(total.cell)
    misread_parts = is_misread and sum_conflict(links, total, subtotal, taxes) is not None
    is_echoed = value in payments or len({figure.role for figure in figures if abs(figure.value) == value} - {None}) > 1
    is_suspect = (_is_stand_in(sheet, figures, total) and not is_echoed) or may_lack_mark(sheet, total, figures)
    doubtful = rival is not None or scores[value] < CLEAR_SCORE or is_suspect
    return Totals(
        total=total,
        certainty=0.5 if doubtful else 1.0 if value in confirmed else 0.85,
        confirmed=value in confirmed,
        rival=rival,
        subtotal=None if misread_parts else subtotal,
        taxes=() if misread_parts else taxes,
        due=_amount_due(figures),
        conflict=None if is_misread else conflict,
        misread_parts=misread_parts,
    )


def _is_stand_in(sheet: Sheet, figures: Sequence[Figure], total: Figure) -> bool:
    """Where the total is missing or unreadable, a subtotal, a payment or a balance wins for want of it."""
    if total.role is Role.DUE:
        just_before = [figure for figure in figures if 0 < total.row - figure.row <= 1]
        return any(figure.role is Role.PAID and abs(figure.value) not in (0, total.value) for figure in just_before)
    if total.role is Role.SUBTOTAL:
        return not _is_exempt(sheet, figures)
    return total.role is Role.PAID and not total.says("total", "amount")


def _is_exempt(sheet: Sheet, figures: Sequence[Figure]) -> bool:
    """A bill that says why it charges no tax may end with its net amount."""
    is_taxed = any(figure.role is Role.TAX and figure.value for figure in figures)
    return not is_taxed and any(sheet.phrase(cell).has("exempt") for cell in sheet.cells)


def _before_unknown_deduction(links: Sequence[Link], total: Figure) -> Figure | None:
    """What comes off between a total and the amount due may be a discount or a deposit, and only its caption tells."""
    arriving = [link for link in links if link.target.value == total.value]
    if total.role is not Role.DUE or any(link.roles != {None} for link in arriving):
        return None
    bases = (link.base for link in arriving if link.base.role is Role.TOTAL)
    return next((base for base in bases if base.value - total.value > CASH_ROUNDING), None)


def _without_first_digit(sheet: Sheet, figures: Sequence[Figure], total: Figure) -> Figure | None:
    """The same amount elsewhere on a scan, where OCR did not take its currency's sign for a digit."""
    first, rest = str(total.value)[0], str(total.value)[1:]
    if not sheet.is_scanned(total.cell) or total.parsed.currency or first not in DIGITS_LIKE_SIGNS:
        return None
    return next((figure for figure in figures if figure.role in (*SUMS, Role.PAID) and str(figure.value) == rest), None)


def _amounts(figures: Sequence[Figure]) -> list[Figure]:
    """Where sums have decimals, a bare whole number is a count, or an amount whose mark OCR lost."""
    has_decimals = any(figure.is_money and figure.role in (*SUMS, Role.PAID) for figure in figures)
    kept = [
        figure
        for figure in figures
        if figure.role not in (Role.COUNT, Role.CARRIED) and (figure.is_money or (figure.role and not has_decimals))
    ]
    # A long bill has its totals on the first page or the last.
    return kept if len(kept) <= MOST_FIGURES else kept[: MOST_FIGURES // 3] + kept[-2 * MOST_FIGURES // 3 :]


def _label_scores(sheet: Sheet, figures: Sequence[Figure]) -> dict[Decimal, tuple[float, Figure]]:
    """For each value that may be the total, its best caption's score and the figure under that caption."""
    by_caption: dict[object, list[Figure]] = defaultdict(list)
    for figure in figures:
        by_caption[figure.caption].append(figure)
    summary_row = next((sheet.row(cell) for cell in sheet.cells if _heads_tax_summary(sheet, cell)), -100)
    whole = sums_of_parts(figures)
    is_split = any(figure.value in whole for figure in figures)
    is_exempt = _is_exempt(sheet, figures)
    best: dict[Decimal, tuple[float, Figure]] = {}
    for figure in figures:
        siblings = by_caption[figure.caption]
        score = _caption_score(figure)
        if score is None or abs(figure.value) < max(abs(sibling.value) for sibling in siblings):
            continue
        score += 0.5 * (is_exempt and figure.role is Role.SUBTOTAL)
        score -= 0.6 * min(figure.unknown_words, 5) + 0.5 * figure.headed + 1.0 * (len(siblings) > 1)
        score -= 2.0 * (figure.in_tax_table and is_split and figure.value not in whole)
        score -= 2.0 * (0 < figure.row - summary_row <= 6) + 3.0 * (figure.value == 0)
        value = abs(figure.value) if figure.role is Role.PAID else figure.value
        if value not in best or score > best[value][0]:
            best[value] = (score, figure)
    return best


def _heads_tax_summary(sheet: Sheet, cell: Cell) -> bool:
    phrase = sheet.phrase(cell)
    return phrase.has("summary") and phrase.has("tax")


def _caption_score(figure: Figure) -> float | None:
    says = figure.says
    if figure.role is Role.TOTAL:
        if says("rounded", "rounding"):
            return 4.6
        if says("grand", "including") or (says("invoice", "gross") and says("total", "amount")):
            return 4.2
        return 3.5 if says("total") else 2.5 if says("gross") else 1.5
    if figure.role is Role.DUE:
        return 3.5 if says("total") else 2.9 if says("due") else 1.5
    if figure.role is Role.PAID and (figure.value > 0 or says("cash", "card")):
        return 2.5 if says("total", "amount") else 0.8
    return 1.0 if figure.role is Role.SUBTOTAL else None


def _arithmetic_points(
    figure: Figure, value: Decimal, links: Sequence[Link], payments: Collection[Decimal], item_sums: Collection[Decimal]
) -> tuple[float, bool]:
    """What the sums say for and against a value being the total, and whether any of them confirms it."""
    arriving = [link for link in links if link.target.value == value]
    leaving = [link for link in links if link.base.value == value]
    is_reached = any(not link.roles & SETTLEMENT for link in arriving)
    # The total comes before prepayments and earlier balances, but after tax, charges and rounding.
    is_declared = figure.role is Role.TOTAL and figure.says("invoice") and figure.says("total")
    is_balance = not is_reached and not is_declared and any(link.roles & SETTLEMENT for link in arriving)
    is_settled = any(link.roles <= SETTLEMENT for link in leaving)
    is_interim = any(
        not link.roles & SETTLEMENT and link.roles != {None} and link.target.role is not Role.SUBTOTAL
        for link in leaving
        if link.target.unknown_words < 3
    )
    is_paid, is_item_sum = value in payments, value in item_sums
    points = 2.5 * is_reached + 1.5 * is_settled + 3.0 * is_paid + 0.8 * is_item_sum
    return points - 4.0 * is_balance - 3.5 * is_interim, is_reached or is_paid or is_item_sum


def _taxes(figures: Sequence[Figure], total: Figure, item_sums: Collection[Decimal]) -> tuple[Figure, ...]:
    """The figures that lead from a net amount to the total, else those that are plainly all the tax."""
    ceiling = abs(total.value) * LARGEST_TAX_SHARE
    nets = {*item_sums, *(figure.value for figure in figures if figure.role is not Role.TAX)}
    roundings = [figure.value for figure in figures if figure.role is Role.ROUNDING]
    for option in tax_options(figures):
        tax = sum_of(option)
        slacks = [Decimal(0), *roundings, *(-rounding for rounding in roundings)]
        if 0 < abs(tax) <= ceiling and any(total.value - tax + slack in nets for slack in slacks):
            return option
    taxes = [tax for tax in tax_figures(figures) if abs(tax.value) <= ceiling and tax.unknown_words < 3]
    charged = [tax for tax in taxes if tax.value]
    if len({tax.value for tax in charged}) <= 1:
        return tuple((charged or taxes)[:1])
    if stated := [tax for tax in charged if tax.says("total")]:
        return (stated[0],)
    return tuple(charged) if charged[-1].row - charged[0].row <= len(charged) else ()


def _subtotal(figures: Sequence[Figure], total: Figure, taxes: Sequence[Figure]) -> Figure | None:
    net = total.value - sum_of(taxes)
    stated = [figure for figure in figures if figure.role is Role.SUBTOTAL and figure.unknown_words < 3]
    stated = [figure for figure in stated if figure.value or not total.value]
    fitting = stated + [figure for figure in figures if figure.role is Role.TOTAL and net != total.value]
    if exact := next((figure for figure in fitting if abs(figure.value - net) < CASH_ROUNDING), None):
        return exact
    # A subtotal that equals a total with tax in it is no net amount.
    before = [figure for figure in stated if figure.row < total.row and figure.value != total.value]
    return max(before, key=lambda figure: figure.row, default=None)


def _amount_due(figures: Sequence[Figure]) -> Figure | None:
    dues = [figure for figure in figures if figure.role is Role.DUE and figure.unknown_words < 3]
    return max(dues, key=lambda figure: (figure.says("due"), -figure.unknown_words, figure.row), default=None)
