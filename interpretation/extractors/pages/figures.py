"""The amounts on a bill, each with its caption and the part that it plays."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum, auto

from interpretation.extractors.pages.dates import CLOCK, dates_in, legible_text
from interpretation.extractors.pages.sheet import Phrase, Sheet
from interpretation.extractors.values.amounts import ParsedAmount, decimal_mark, find_amounts
from interpretation.readers.base import Place
from interpretation.readers.layout import Cell

PERCENTAGE = re.compile(r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,3})?) ?%")
LEADERS = re.compile(r"\.{3,}|_{2,}|\*+")
# OCR reads a letter for a digit, or a space beside the decimal mark.
MISREAD_AMOUNT = re.compile(r"(?:(?<![A-Za-z])|(?<=\b[A-Z]{2}))[\dOo][\dOoIlS]{0,5}[.,][\dOoIlS]{2}(?![a-z\d])")
SPLIT_AMOUNT = re.compile(r"(?<![\d.,])(\d{1,5})(?: ([.,])|([.,]) )(\d\d)(?![\d.,])")
GLUED_AMOUNT = re.compile(r"(?<=[a-z]{2})[a-z](?=\d+[.,]\d\d(?!\d))")
# The rand's sign is a plain letter, and would make a code of the first group of "R2 300.00".
RAND_SIGN = re.compile(r"(?<![\w/-])R(?=\d{1,3}(?:[ ,]?\d{3})*[.,]\d\d(?![\d.,]))")
# OCR takes a currency's sign for a letter, and a comma between thousands for a full stop or the reverse.
LETTER_FOR_SIGN = re.compile(r"\b[B-QS-WY](?=\d[\d,]*[.,]\d\d(?![\d.,]))")
ONE_MARK_TWICE = re.compile(r"(?<![\d.,])([1-9]\d{0,2})([.,])(\d{3}\2\d\d)(?![\d.,])")
SPACED_THOUSANDS = re.compile(r"^(\D{0,4})([1-9]\d{0,2}(?: \d{3})+)(?=(?:[.,]-)?\D{0,5}$)")
DIGITS_FOR_LETTERS = str.maketrans("OoIlS", "00115")
DECIMALS = re.compile(r"[\dOo] ?[.,] ?[\dOoIlS]{1,3}\b(?! ?%)|[.,]-|\.\d\d")
LONG_CODE = re.compile(r"\D*\d{10,}")
CENTS = re.compile(r"\d[.,]\d\d(?! ?%)")
NO_AMOUNT_FOLLOWS = ("tax_id", "registry", "contact", "bank", "number", "position")
MOST_DIGITS = 12
MOST_TAX_RATES = 4
# No country taxes a purchase by more than this share of its gross price.
LARGEST_TAX_SHARE = Decimal("0.3")


class Role(Enum):
    TOTAL = auto()
    SUBTOTAL = auto()
    DUE = auto()
    TAX = auto()
    DISCOUNT = auto()
    SURCHARGE = auto()
    ROUNDING = auto()
    PAID = auto()
    CHANGE = auto()
    PREVIOUS = auto()
    CARRIED = auto()
    COUNT = auto()


@dataclass(frozen=True, eq=False)
class Figure:
    """`is_money` when it has decimals or a currency. `headed` when its caption stands above it, not before it."""

    cell: Cell
    row: int
    parsed: ParsedAmount
    is_money: bool
    caption: Phrase | None = None
    headed: bool = False
    role: Role | None = None
    in_tax_table: bool = False

    @property
    def value(self) -> Decimal:
        return self.parsed.value

    @property
    def place(self) -> Place:
        return self.cell.place(self.parsed.start, self.parsed.end)

    @property
    def unknown_words(self) -> int:
        return self.caption.unknown if self.caption else 0

    def says(self, *concepts: str) -> bool:
        return self.caption is not None and self.caption.has(*concepts)


def decide_mark(sheet: Sheet, locale: str | None) -> str | None:
    """From the bill's own numbers, else the locale. Failing both, money is taken not to have three decimals."""
    return decimal_mark((_numeric_text(sheet, cell) for cell in sheet.cells), locale)


def numbers_in(sheet: Sheet, cell: Cell, mark: str | None) -> list[ParsedAmount]:
    """The numbers of a cell that are neither dates, times, percentages nor long codes."""
    if not any(character.isdigit() for character in cell.text):
        return []
    text = _numeric_text(sheet, cell)
    return [
        found
        for found in find_amounts(text, mark)
        if len(found.value.as_tuple().digits) <= MOST_DIGITS and not re.match(r"[/\d]", text[found.end :])
        if not LONG_CODE.fullmatch(text, found.start, found.end)
    ]


def _numeric_text(sheet: Sheet, cell: Cell) -> str:
    """The cell's text, of the same length, with only what may be an amount left of its digits."""
    text = legible_text(sheet, cell)
    for date in dates_in(text):
        text = text[: date.start] + " " * (date.end - date.start) + text[date.end :]
    for pattern in (CLOCK, PERCENTAGE, LEADERS, GLUED_AMOUNT, RAND_SIGN):
        text = pattern.sub(lambda match: " " * len(match[0]), text)
    if sheet.is_scanned(cell):
        text = ONE_MARK_TWICE.sub("\\1\xa0\\3", LETTER_FOR_SIGN.sub(" ", text))
        text = MISREAD_AMOUNT.sub(lambda match: match[0].translate(DIGITS_FOR_LETTERS), text)
        text = SPLIT_AMOUNT.sub(r"0\1\2\3\4", text)
    return SPACED_THOUSANDS.sub(lambda match: match[1] + match[2].replace(" ", "\xa0"), text)


def find_figures(sheet: Sheet, mark: str | None) -> list[Figure]:
    """In reading order."""
    figures = [figure for row in range(len(sheet.lines)) for figure in _figures_of_row(sheet, row, mark)]
    gross = (figure for figure in figures if figure.role in (Role.TOTAL, Role.DUE, Role.SUBTOTAL) and figure.is_money)
    largest = max((abs(figure.value) for figure in gross), default=Decimal(0))
    payments = (figure for figure in figures if figure.role is Role.PAID and figure.is_money)
    paid = max((abs(figure.value) for figure in payments), default=Decimal(0))
    has_tax_column = {figure.row for figure in figures if figure.in_tax_table and figure.role is Role.TAX}
    return [figure if figure.row in has_tax_column else _by_size(figure, largest, paid) for figure in figures]


def _by_size(figure: Figure, largest: Decimal, paid: Decimal) -> Figure:
    """A phrase like "incl. VAT" captions both the gross total and the tax within it. Only size tells them apart."""
    if figure.role is Role.TOTAL and figure.says("tax") and figure.says("including"):
        ceiling = (largest if figure.says("total", "amount") else max(largest, paid)) * LARGEST_TAX_SHARE
        return replace(figure, role=Role.TAX) if abs(figure.value) < ceiling else figure
    # The word for "including" may be misread, or new to us.
    is_too_large = figure.role is Role.TAX and figure.is_money and 0 < largest <= figure.value < 2 * largest
    return (
        replace(figure, role=Role.TOTAL) if is_too_large and figure.says("total") and figure.unknown_words else figure
    )


def _figures_of_row(sheet: Sheet, row: int, mark: str | None) -> list[Figure]:
    figures: list[Figure] = []
    # A caption holds for the amounts after it until other words come.
    caption: Phrase | None = None
    for cell in sheet.lines[row]:
        start = 0
        for parsed in numbers_in(sheet, cell, mark):
            is_money = bool(parsed.currency or DECIMALS.search(_written(cell, parsed)))
            if is_money or _stands_alone(sheet, cell, parsed):
                caption = _next_caption(caption, sheet.phrase(cell, start, parsed.start))
                figures.append(_with_role(sheet, Figure(cell, row, parsed, is_money, caption)))
                start = parsed.end
            elif role_of(sheet.phrase(cell, start, parsed.start)) is Role.COUNT:
                start = parsed.end
        rest = sheet.phrase(cell, start)
        if not start or rest.unknown > 1 or rest.has("total", "balance"):
            caption = _next_caption(caption, rest)
    if any(figure.says("tip") for figure in figures) and any("%" in cell.text for cell in sheet.lines[row]):
        # Suggested tips come with the totals that they would lead to.
        return [figure for figure in figures if figure.role is not Role.TOTAL]
    if sum(figure.is_money for figure in figures) > 1:
        # A prepayment that is split into net, tax and gross is still one payment.
        if figures[-1].role is Role.PAID and figures[-1].value < 0 and _under_tax_heading(sheet, figures[-1]):
            return figures[-1:]
        return [_under_tax_heading(sheet, figure) or figure for figure in figures]
    return figures


def _under_tax_heading(sheet: Sheet, figure: Figure) -> Figure | None:
    """In a table of net, tax and gross amounts, the column says more than the row."""
    above = sheet.above(figure.cell)
    for _ in range(MOST_TAX_RATES):
        if above and not sheet.phrase(above).has_words:
            above = sheet.above(above)
    if above is None or not sheet.phrase(above).concepts:
        return None
    line = sheet.lines[sheet.row(above)]
    headings = [sheet.phrase(cell) for cell in line]
    if any(heading.has("description", "quantity") or DECIMALS.search(heading.cell.text) for heading in headings):
        return None
    if len(line) < 2 or not any(heading.has("tax") for heading in headings):
        return None
    heading = sheet.phrase(above)
    role = Role.SUBTOTAL if heading.concepts == {"amount"} else role_of(heading)
    return replace(figure, caption=heading, headed=True, role=role, in_tax_table=True) if role else None


def _written(cell: Cell, parsed: ParsedAmount) -> str:
    return cell.text[parsed.start : parsed.end]


def _stands_alone(sheet: Sheet, cell: Cell, parsed: ParsedAmount) -> bool:
    """A whole number is an amount only at the end of its cell, after nothing or after a label."""
    before = sheet.phrase(cell, 0, parsed.start)
    is_code = _written(cell, parsed).startswith("0") and parsed.value != 0
    return not cell.text[parsed.end :].strip(" /-") and not before.unknown and not is_code


def _next_caption(current: Phrase | None, words: Phrase) -> Phrase | None:
    if not words.has_words:
        return current
    # "VAT 20% on a total of" and "Total | (see over)" are still the captions that they began as.
    adds_little = role_of(words) is None and words.unknown < 2 and not words.has(*NO_AMOUNT_FOLLOWS)
    return current if current and role_of(current) and adds_little else words


def _with_role(sheet: Sheet, figure: Figure) -> Figure:
    if figure.caption and (role := role_of(figure.caption)):
        is_rounded_total = role is Role.ROUNDING and abs(figure.value) >= 1
        return replace(figure, role=Role.TOTAL if is_rounded_total and figure.is_money else role)
    if figure.caption and figure.caption.cell is figure.cell:
        return figure
    after = sheet.phrase(figure.cell, figure.parsed.end)
    if (role := role_of(after)) in (Role.TOTAL, Role.DUE, Role.PAID) and figure.is_money:
        return replace(figure, caption=after, headed=True, role=role)
    above = sheet.above(figure.cell)
    if above and not CENTS.search(above.text) and not _has_own_amount(sheet, above):
        role = role_of(heading := sheet.phrase(above))
        if role and heading.unknown < 3:
            return replace(figure, caption=heading, headed=True, role=role)
    if figure.is_money and not figure.caption and (label := _stray_label(sheet, figure)):
        return replace(figure, caption=label, role=role_of(label))
    return figure


def _stray_label(sheet: Sheet, figure: Figure) -> Phrase | None:
    """On crumpled paper, or where a line wraps, an amount slips into the line above or below its label."""
    box, labels = figure.cell.box, []
    for line in sheet.lines[max(figure.row - 1, 0) : figure.row + 2]:
        label = sheet.phrase(line[-1])
        is_free = line[-1].box.right < box.left and not any(CENTS.search(cell.text) for cell in line)
        if is_free and role_of(label) and -0.8 * box.height < box.middle - line[-1].box.middle < 1.7 * box.height:
            labels.append(label)
    return min(labels, key=lambda label: abs(box.middle - label.cell.box.middle), default=None)


def _has_own_amount(sheet: Sheet, label: Cell) -> bool:
    right = sheet.right(label)
    return right is not None and not sheet.phrase(right).has_words and CENTS.search(right.text) is not None


def role_of(caption: Phrase) -> Role | None:
    has = caption.has
    qualified = has("including", "excluding", "gross")
    whole = has("total", "amount", "due", "invoice")
    rules = (
        (has(*NO_AMOUNT_FOLLOWS), None),
        (has("carried"), Role.CARRIED),
        (has("previous"), Role.PREVIOUS),
        (has("count", "quantity") and not has("amount", "due", "tax"), Role.COUNT),
        (has("change"), Role.CHANGE),
        (has("rounded"), Role.TOTAL),
        (has("rounding"), Role.ROUNDING),
        (has("discount") and not (qualified and whole) and not has("paid"), Role.DISCOUNT),
        (has("tax_amount") or (has("tax") and not qualified and not has("subtotal")), Role.TAX),
        (has("subtotal") or (has("excluding") and (whole or has("tax"))), Role.SUBTOTAL),
        (has("surcharge") and not (qualified and whole), Role.SURCHARGE),
        (has("due", "balance") and not (has("total") and has("including")), Role.DUE),
        (has("paid", "cash", "card", "transfer", "method"), Role.PAID),
        (has("total", "gross") or (has("including") and (whole or has("tax"))), Role.TOTAL),
        (has("net"), Role.SUBTOTAL),
        (has("amount") and (has("invoice", "receipt") or caption.concepts == {"amount"}), Role.TOTAL),
    )
    return next((role for applies, role in rules if applies), None)
