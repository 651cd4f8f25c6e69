"""An invoice in no particular syntax, and the sums that must hold in it."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal

from interpretation.extractors.draft import Found, joined
from interpretation.extractors.xml_values import decimal_at, number, text_at
from interpretation.readers.xml import Element

Values = dict[str, Found | None]
# Enough that a price for one unit, multiplied out again, gives the stated price to the cent.
EXTRA_PRICE_DIGITS = 3
CREDIT_NOTE = "credit_note"
# The document types of UNTDID 1001 that give money back.
CREDIT_NOTE_CODES = frozenset(("81", "83", "261", "262", "296", "308", "381", "396", "420", "458", "502", "503", "532"))


@dataclass(frozen=True)
class Check:
    """`stated` must equal one of `results`, which are the accepted ways to add up `terms`. None means no check."""

    field: str
    terms: str
    stated: Decimal | None
    results: Sequence[Decimal]
    rounded_terms: int = 2


@dataclass(frozen=True)
class Invoice:
    fields: Values
    vendor: Values
    lines: list[Values]
    checks: list[Check]
    document_type: Found | None


def credit_note(code: Found | None, codes: Container[str] = CREDIT_NOTE_CODES) -> Found | None:
    """The `document_type` that a type code stands for. An ordinary invoice has none."""
    return Found(CREDIT_NOTE, code.place) if code and code.value in codes else None


def amount_at(element: Element | None, *paths: str) -> Decimal:
    """For the terms of a sum, where one that is left out is zero."""
    return number(decimal_at(element, *paths)) or Decimal(0)


def sum_of(amounts: Iterable[Found | None]) -> Found | None:
    """A sum of several is written nowhere, so it has no place. One unreadable term makes it unreadable."""
    present = [found for found in amounts if found]
    if len(present) < 2:
        return present[0] if present else None
    unreadable = next((found for found in present if found.value is None), None)
    return unreadable or Found(f"{sum(Decimal(found.value or 0) for found in present):f}")


def unit_price(price: Found | None, base_quantity: Found | None) -> Found | None:
    """The price of one unit, where the file may price a hundred. One that does not divide evenly is rounded."""
    amount, base = number(price), number(base_quantity)
    if price is None or amount is None or not base or base == 1:
        return price
    each = Context(prec=len(amount.as_tuple().digits) + EXTRA_PRICE_DIGITS).divide(amount, base)
    return Found(f"{each:f}", price.place)


def address_at(address: Element | None, *lines: str) -> Found | None:
    """Each line is one or more paths with spaces between them."""
    if address is None:
        return None
    parts = (joined((text_at(address, path) for path in line.split()), " ", address.source) for line in lines)
    return joined(parts, ", ", address.source)


def lines_check(lines: Sequence[Values], stated: Decimal | None, adjustments: Sequence[Decimal] = ()) -> Check:
    """The lines must add up to `stated`, as they are or with one of the adjustments."""
    total = number(sum_of(line["amount"] for line in lines))
    results = [] if total is None else [total + adjustment for adjustment in (*adjustments, Decimal(0))]
    return Check("line_items", "the lines", stated, results, len(lines))


def totals_checks(fields: Values, *, prepaid: Decimal, rounding: Decimal) -> list[Check]:
    """Writers differ on whether a rounding amount is inside the total or comes after it."""
    subtotal, tax, total, due = (number(fields[name]) for name in ("subtotal", "tax", "total", "amount_due"))
    gross = [] if subtotal is None or tax is None else [subtotal + tax, subtotal + tax + rounding]
    left = [] if total is None or not prepaid else [total - prepaid + rounding, total - prepaid]
    return [Check("total", "subtotal and tax", total, gross), Check("amount_due", "total less prepayments", due, left)]
