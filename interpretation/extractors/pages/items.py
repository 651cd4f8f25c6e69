"""The billed lines: from a table with a header, or from a till roll's lines that end in an amount."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from interpretation.extractors.draft import Found
from interpretation.extractors.pages.columns import Column, Part, header_columns, split_line
from interpretation.extractors.pages.figures import PERCENTAGE, Figure, Role, numbers_in
from interpretation.extractors.pages.sheet import Sheet
from interpretation.extractors.values.amounts import money

CLOSING_ROLES = (Role.TOTAL, Role.SUBTOTAL, Role.DUE, Role.TAX, Role.PAID, Role.ROUNDING, Role.CHANGE, Role.COUNT)
TIMES = re.compile(r"(?<![\w.,])(\d+(?:[.,]\d+)?) ?(?:[^\W\d]{1,4} )?[xX×@*] ?\D{0,3}(\d+[.,]\d\d)")
LEADING_COUNT = re.compile(r"(\d{1,3})(?: ?[xX×])?(?: |$)")
MOST_DESCRIPTION_LINES = 6


@dataclass
class Item:
    """One billed line while it is put together. `values` are keyed by the schema's names."""

    row: int
    values: dict[str, Found] = field(default_factory=dict)
    description: list[Part] = field(default_factory=list)

    def number(self, name: str) -> Decimal | None:
        found = self.values.get(name)
        return Decimal(found.value) if found and found.value else None

    @property
    def multiplies_out(self) -> bool:
        quantity, price, amount = (self.number(name) for name in ("quantity", "unit_price", "amount"))
        if quantity is None or price is None or amount is None:
            return False
        return abs(quantity * price - amount) <= Decimal("0.005") * (abs(quantity) + 1)

    def parts(self, sheet: Sheet) -> dict[str, Found]:
        if not self.description:
            return self.values
        place = sheet.place_over([part.cell.place(part.start, part.end) for part in self.description])
        return {"description": Found(" ".join(part.text for part in self.description), place)} | self.values


@dataclass(frozen=True)
class Items:
    """`rows` are the lines that the items take up, with their header."""

    items: list[Item]
    rows: frozenset[int]

    @property
    def sum(self) -> Decimal:
        return sum((item.number("amount") or 0 for item in self.items), Decimal(0))


def table_items(sheet: Sheet, figures: Sequence[Figure], mark: str | None) -> Items:
    """Follows the table over its pages and its sections, up to the totals."""
    by_row = _by_row(figures)
    items: list[Item] = []
    rows: set[int] = set()
    columns: list[Column] = []
    # Lines without an amount since the last item, and the item that they may continue.
    loose: list[Part] = []
    current: Item | None = None
    names_first = False
    for row, line in enumerate(sheet.lines):
        if header := header_columns(sheet, row):
            columns, current, loose = header, None, []
            rows.add(row)
            continue
        if not columns:
            continue
        parts = split_line(line, columns)
        item = _item_of(sheet, row, parts, columns, mark)
        closing = _closing_role(by_row[row], item)
        if closing:
            current, loose = None, []
            if closing not in (Role.SUBTOTAL, Role.CARRIED):
                columns = []
        elif item and (current or not items or row - 1 in rows or len(item.values) > 1):
            if not any(character.isalpha() for part in item.description for character in part.text):
                # On a narrow page the name has a line of its own, either above the figures or below them.
                names_first = names_first or (not items and bool(loose))
                if names_first and loose:
                    item.description = [_take_last(loose, current)]
            items.append(item)
            rows.update(range(current.row if current else row, row + 1))
            current, loose = item, []
        elif not item and len(line) <= 2 and any(character.isalpha() for character in line[0].text):
            loose.append(part := Part(line[0], 0, len(line[0].text)))
            if current and len(loose) == row - current.row and _continues(sheet, current, part):
                current.description.append(part)
                rows.add(row)
    return Items(items, frozenset(rows if items else ()))


def _by_row(figures: Sequence[Figure]) -> dict[int, list[Figure]]:
    rows: dict[int, list[Figure]] = defaultdict(list)
    for figure in figures:
        rows[figure.row].append(figure)
    return rows


def _take_last(loose: list[Part], previous: Item | None) -> Part:
    if previous and loose[-1] in previous.description:
        previous.description.remove(loose[-1])
    return loose[-1]


def _continues(sheet: Sheet, item: Item, part: Part) -> bool:
    if not item.description:
        return True
    last = item.description[-1]
    is_next = sheet.below(last.cell, 1.0) is part.cell and part.cell.words[0].bold <= last.cell.words[0].bold
    return is_next and len(item.description) < MOST_DESCRIPTION_LINES


def _closing_role(figures: Sequence[Figure], item: Item | None) -> Role | None:
    """The role by which a line belongs to the totals. An item may have a name like "Tax advice" all the same."""
    if item and "quantity" in item.values and "unit_price" in item.values and item.description:
        return None
    for figure in figures:
        allowed = 2 if figure.role in (Role.TOTAL, Role.SUBTOTAL, Role.DUE, Role.CARRIED) else 0
        allowed += 3 * bool(figure.caption and PERCENTAGE.search(figure.caption.cell.text) and not item)
        is_summary = figure.role is Role.CARRIED or figure.role in CLOSING_ROLES
        if figure.role is Role.COUNT and not figure.says("total"):
            continue
        if is_summary and not figure.headed and figure.unknown_words <= allowed and not (item and item.multiplies_out):
            return figure.role
    return None


def _item_of(
    sheet: Sheet, row: int, parts: dict[int, list[Part]], columns: Sequence[Column], mark: str | None
) -> Item | None:
    item = Item(row)
    has_names = any(column.kind == "description" for column in columns)
    for index, column in enumerate(columns):
        for part in parts.get(index, ()):
            if column.kind == "description" or (not has_names and column.kind in ("", "code") and " " in part.text):
                item.description.append(part)
            else:
                item.values |= dict(_values_of(sheet, part, column.kind, mark))
    return item if "amount" in item.values else None


def _values_of(sheet: Sheet, part: Part, kind: str, mark: str | None) -> Iterator[tuple[str, Found]]:
    cell = part.cell
    numbers = [found for found in numbers_in(sheet, cell, mark) if found.start < part.end and found.end > part.start]
    if kind in ("code", "unit") and (kind == "code" or not numbers):
        yield kind, Found(part.text, cell.place(part.start, part.end))
    elif kind in ("tax", "tax_rate") and (rate := PERCENTAGE.search(cell.text, part.start, part.end)):
        yield "tax_rate", Found(rate[1].replace(",", "."), cell.place(*rate.span()))
    elif numbers and kind in ("quantity", "price", "amount", "tax_rate", "unit"):
        number = numbers[-1 if kind == "amount" else 0]
        if kind != "quantity" and sheet.phrase(cell, part.start, part.end).unknown > 1:
            return
        name = {"price": "unit_price", "unit": "quantity"}.get(kind, kind)
        yield name, Found(money(number.value), cell.place(number.start, number.end))
        if name == "quantity" and (unit := re.match(r" ?([^\W\d_]\w*)", cell.text[number.end : part.end])):
            if unit[1] not in "xX":
                yield "unit", Found(unit[1], cell.place(number.end + unit.start(1), number.end + unit.end(1)))


def listed_items(sheet: Sheet, figures: Sequence[Figure]) -> Items:
    """The lines that end in an amount, above the first total. Only their sum can show that they are the items."""
    by_row = _by_row([figure for figure in figures if figure.is_money])
    items: list[Item] = []
    for row, line in enumerate(sheet.lines):
        if not by_row[row]:
            continue
        if _closing_role(by_row[row], None):
            if items:
                break
            continue
        last = by_row[row][-1]
        if sum(len(cell.text) for cell in line[line.index(last.cell) :]) - last.parsed.end > 4:
            continue
        amount = -abs(last.value) if last.role is Role.DISCOUNT else last.value
        item = Item(row, {"amount": Found(money(amount), last.place)})
        _read_listed_line(sheet, item, by_row[row][0])
        if not item.description and row and not by_row[row - 1]:
            name = max(sheet.lines[row - 1], key=lambda cell: len(cell.text))
            item.description = [Part(name, 0, len(name.text))]
        items.append(item)
    return Items(items, frozenset(range(items[0].row, items[-1].row + 1) if items else ()))


def _read_listed_line(sheet: Sheet, item: Item, first_amount: Figure) -> None:
    for cell in sheet.lines[item.row]:
        start, end = 0, first_amount.parsed.start if cell is first_amount.cell else len(cell.text)
        if times := TIMES.search(cell.text):
            item.values["quantity"] = Found(times[1].replace(",", "."), cell.place(*times.span(1)))
            item.values["unit_price"] = Found(times[2].replace(",", "."), cell.place(*times.span(2)))
            end = min(end, times.start())
        elif not item.description and (count := LEADING_COUNT.match(cell.text[:end])):
            item.values["quantity"] = Found(str(int(count[1])), cell.place(*count.span(1)))
            start = count.end()
        end = start + len(cell.text[start:end].rstrip(" @:"))
        if sum(character.isalpha() for character in cell.text[start:end]) > 2:
            item.description.append(Part(cell, start, end))
        if cell is first_amount.cell:
            return
