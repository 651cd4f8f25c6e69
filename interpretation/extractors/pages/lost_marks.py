"""Amounts on a scan whose decimal mark OCR did not see."""

from collections.abc import Sequence
from dataclasses import replace

from interpretation.extractors.pages.arithmetic import (
    MOST_FIGURES,
    SUMS,
    find_payments,
    sum_of,
    sums_of_parts,
    tax_options,
)
from interpretation.extractors.pages.figures import Figure, Role
from interpretation.extractors.pages.sheet import Sheet

# A total is seldom this many times every other amount on its bill.
OUT_OF_SCALE = 20


def with_marks_restored(sheet: Sheet, figures: Sequence[Figure]) -> list[Figure]:
    """A sum such as 1250 is read as 12.50 only where the amounts that have their marks repeat it or lead to it."""
    if len(figures) > MOST_FIGURES or not any(_is_unmarked(sheet, figure) for figure in figures):
        return list(figures)
    marked = [figure for figure in figures if _has_cents(figure)]
    sums = [figure.value for figure in marked if figure.role in SUMS]
    printed = {abs(figure.value) for figure in marked}
    expected = printed | sums_of_parts(marked)
    expected |= {net + sum_of(taxes) for net in sums for taxes in tax_options(marked)}
    expected |= {abs(paid.value) - abs(change.value) for paid, change in find_payments(marked)}
    return [
        replace(figure, parsed=figure.parsed._replace(value=figure.value.scaleb(-2)), is_money=True)
        if figure.role in (*SUMS, Role.PAID)
        and _is_unmarked(sheet, figure)
        and abs(figure.value) not in expected
        and abs(figure.value).scaleb(-2) in expected
        else figure
        for figure in figures
    ]


def may_lack_mark(sheet: Sheet, total: Figure, figures: Sequence[Figure]) -> bool:
    others = [abs(figure.value) for figure in figures if _has_cents(figure) and figure.value]
    return _is_unmarked(sheet, total) and bool(others) and abs(total.value) > OUT_OF_SCALE * max(others)


def _has_cents(figure: Figure) -> bool:
    return figure.value.as_tuple().exponent == -2


def _is_unmarked(sheet: Sheet, figure: Figure) -> bool:
    return sheet.is_scanned(figure.cell) and figure.value.as_tuple().exponent == 0 and abs(figure.value) >= 100
