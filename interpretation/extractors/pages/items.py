"""The billed lines: from a table with a header, or from a till roll's lines that end in an amount."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from interpretation.extractors.draft import Found
from interpretation.extractors.pages.columns import WORD, Column, header_at, split_line
from interpretation.extractors.pages.figures import PERCENTAGE, Figure, Role, numbers_in
from interpretation.extractors.pages.sheet import Part, Sheet
from interpretation.extractors.values.amounts import money
from interpretation.readers.layout import Line

TIMES = re.compile(r"(?<![\w.,])(\d+(?:[.,]\d+)?) ?(?:[^\W\d]{1,4} )?[xX×@*] ?\D{0,3}(\d+[.,]\d\d)")
UNIT = re.compile(r" ?(?![xX]\b)([^\W\d_]\w*)")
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
        place = sheet.place_over([part.place for part in self.description])
        return {"description": Found(" ".join(part.text for part in self.description), place)} | self.values


@dataclass(frozen=True)
class Items:
    """`rows` are the lines that the items take up, with their header."""

    items: list[Item]
    rows: frozenset[int]

    @property
    def sum(self) -> Decimal:
        return sum((item.number("amount") or Decimal(0) for item in self.items), Decimal(0))


def table_items(sheet: Sheet, figures: Sequence[Figure], mark: str | None) -> Items:
    """Follows the table over its pages and its sections, up to the totals."""
    by_row, table = _by_row(figures), _Table(sheet)
    columns: list[Column] = []
    for row, line in enumerate(sheet.lines):
        if header := header_at(sheet, row):
            # Of a header's lines, the one with the most headings places the columns best.
            if row not in table.rows or len(header.columns) > len(columns):
                columns = header.columns
            table.interrupt()
            table.rows.update(header.rows)
        elif columns and row not in table.rows:
            parts = split_line(line, columns)
            item = _item_of(sheet, row, parts, columns, mark)
            if closing := _closing_role(by_row[row], item):
                table.interrupt()
                columns = columns if closing in (Role.SUBTOTAL, Role.CARRIED) else []
            elif item:
                table.add_item(item)
            elif len(line) <= 2 and (words := _wording(sheet, line)):
                table.add_words(words)
    return Items(table.items, frozenset(table.rows if table.items else ()))


class _Table:
    """Gives each item the lines without an amount that belong to it."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.items: list[Item] = []
        self.rows: set[int] = set()
        self.current: Item | None = None
        self.loose: list[Part] = []
        self.names_first = False

    def interrupt(self) -> None:
        self.current, self.loose = None, []

    def add_item(self, item: Item) -> None:
        is_full = len(item.values) > 1
        is_adrift = bool(self.items) and not self.current and item.row - 1 not in self.rows
        is_page_number = not item.description and "." not in (item.values["amount"].value or "")
        if not is_full and (is_adrift or is_page_number):
            return
        if not any(WORD.search(part.text) for part in item.description):
            # On a narrow page the name has a line of its own, either above the figures or below them.
            self.names_first = self.names_first or (not self.items and bool(self.loose))
            sizes = [part for part in item.description if len(part.text) > 4 and not part.text.isdigit()]
            item.description = self.loose[-1:] if self.names_first else sizes
            if self.current and self.current.description[-1:] == item.description:
                self.current.description = self.current.description[:-1]
        self.items.append(item)
        self.rows.update(range(self.current.row if self.current else item.row - len(self.loose), item.row + 1))
        self.current, self.loose = item, []

    def add_words(self, part: Part) -> None:
        self.loose.append(part)
        item, row = self.current, self.sheet.row(part.cell)
        if item is None or len(self.loose) != row - item.row or len(item.description) >= MOST_DESCRIPTION_LINES:
            return
        last = item.description[-1].cell if item.description else None
        # A bold line heads the next section.
        if last is None or (self.sheet.below(last, 1.2) is part.cell and part.cell.words[0].bold <= last.words[0].bold):
            item.description.append(part)
            self.rows.add(row)


def _wording(sheet: Sheet, line: Line) -> Part | None:
    """The words of a line, unless they are the rest of the header."""
    cell = max(line, key=lambda cell: len(cell.text))
    phrase = sheet.phrase(cell)
    is_heading = not phrase.unknown and phrase.has("price", "amount", "tax", "description", "quantity", "unit")
    return Part(cell, 0, len(cell.text)) if WORD.search(cell.text) and not is_heading else None


def _by_row(figures: Sequence[Figure]) -> dict[int, list[Figure]]:
    rows: dict[int, list[Figure]] = defaultdict(list)
    for figure in figures:
        rows[figure.row].append(figure)
    return rows


def _closing_role(figures: Sequence[Figure], item: Item | None) -> Role | None:
    """The role by which a line belongs to the totals. An item may have a name like "Tax advice" all the same."""
    is_named = item is not None and any(WORD.search(part.text) for part in item.description)
    if item and (item.multiplies_out or (is_named and {"quantity", "unit_price"} <= item.values.keys())):
        return None
    if any(figure.in_tax_table for figure in figures):
        return Role.TAX
    return next((figure.role for figure in figures if not figure.headed and _is_summary(figure, item)), None)


def _is_summary(figure: Figure, item: Item | None) -> bool:
    label = figure.caption.cell if figure.caption else None
    if figure.role in (Role.TOTAL, Role.SUBTOTAL, Role.DUE, Role.CARRIED):
        return figure.unknown_words <= 2
    if figure.role is Role.TAX and label and PERCENTAGE.search(label.text) and not (item and item.description):
        return figure.unknown_words <= 3
    if figure.role is None or figure.unknown_words:
        return False
    # A discount or a charge before the first sum is a billed line like any other.
    return figure.says("total") or figure.role not in (Role.DISCOUNT, Role.SURCHARGE, Role.COUNT)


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
    if sheet.is_scanned(sheet.lines[row][0]) and "unit_price" in item.values and not item.multiplies_out:
        # One of the two was misread, or a discount came between. The amount is checked by the sum.
        item.values = {name: found for name, found in item.values.items() if name not in ("quantity", "unit_price")}
    return item if "amount" in item.values else None


def _values_of(sheet: Sheet, part: Part, kind: str, mark: str | None) -> Iterator[tuple[str, Found]]:
    cell = part.cell
    numbers = [found for found in numbers_in(sheet, cell, mark) if found.start < part.end and found.end > part.start]
    if kind in ("code", "unit") and (kind == "code" or not numbers):
        yield kind, Found(part.text, cell.place(part.start, part.end))
    elif kind in ("tax", "tax_rate") and (rate := PERCENTAGE.search(cell.text, part.start, part.end)):
        yield "tax_rate", Found(_decimal(rate[1]), cell.place(*rate.span()))
    elif numbers and kind in ("quantity", "price", "amount", "tax_rate", "unit"):
        number = numbers[-1 if kind == "amount" else 0]
        if kind != "quantity" and sheet.phrase(cell, part.start, part.end).unknown > 1:
            return
        name = {"price": "unit_price", "unit": "quantity"}.get(kind, kind)
        yield name, Found(money(number.value), cell.place(number.start, number.end))
        if name == "quantity" and (unit := UNIT.match(cell.text, number.end, part.end)):
            yield "unit", Found(unit[1], cell.place(*unit.span(1)))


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
    counts = [count for item in items if "unit_price" not in item.values and (count := item.number("quantity"))]
    if len(counts) > 2 and counts == list(range(1, len(counts) + 1)):
        # They were the lines' own numbers.
        for item in items:
            item.values.pop("quantity", None)
    return Items(items, frozenset(range(items[0].row, items[-1].row + 1) if items else ()))


def _read_listed_line(sheet: Sheet, item: Item, first_amount: Figure) -> None:
    for cell in sheet.lines[item.row]:
        start, end = 0, first_amount.parsed.start if cell is first_amount.cell else len(cell.text)
        if times := TIMES.search(cell.text):
            item.values["quantity"] = Found(_decimal(times[1]), cell.place(*times.span(1)))
            item.values["unit_price"] = Found(_decimal(times[2]), cell.place(*times.span(2)))
            end = min(end, times.start())
        elif not item.description and (count := LEADING_COUNT.match(cell.text[:end])):
            item.values["quantity"] = Found(str(int(count[1])), cell.place(*count.span(1)))
            start = count.end()
        end = start + len(cell.text[start:end].rstrip(" @:"))
        if sum(character.isalpha() for character in cell.text[start:end]) > 2:
            item.description.append(Part(cell, start, end))
        if cell is first_amount.cell:
            return


def _decimal(written: str) -> str:
    return money(Decimal(written.replace(",", ".")))
