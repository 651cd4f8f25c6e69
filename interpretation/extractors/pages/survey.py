"""Everything that is found on a page before it is known to be a bill."""

from dataclasses import dataclass

from interpretation.extractors.pages.dates import BillDates, find_bill_dates
from interpretation.extractors.pages.figures import Figure, Role, decide_mark, find_figures
from interpretation.extractors.pages.identifiers import Numbering, numberings
from interpretation.extractors.pages.items import Items, listed_items, table_items
from interpretation.extractors.pages.kinds import classify, titles
from interpretation.extractors.pages.sheet import Phrase, Sheet
from interpretation.extractors.pages.totals import Totals, find_totals


@dataclass(frozen=True)
class Survey:
    """`figures` are those outside the `table` of items. `listed` is the items as read without a header."""

    sheet: Sheet
    kind: str
    titles: list[Phrase]
    figures: list[Figure]
    table: Items
    listed: Items
    totals: Totals | None
    numbers: list[Numbering]
    dates: BillDates

    @property
    def body(self) -> frozenset[int]:
        """The rows of the items and the totals under them."""
        rows = self.table.rows or self.listed.rows
        if not self.table.rows and self.totals and min(rows, default=self.totals.total.row) >= self.totals.total.row:
            return frozenset({self.totals.total.row})
        sums = {figure.row for figure in self.figures if figure.role in (Role.TOTAL, Role.SUBTOTAL, Role.TAX)}
        return rows | {row for row in sums if rows and row > min(rows)}


def survey(sheet: Sheet, locale: str | None) -> Survey:
    mark = decide_mark(sheet, locale)
    everything = find_figures(sheet, mark)
    table, listed = table_items(sheet, everything, mark), listed_items(sheet, everything)
    item_rows = {item.row for item in table.items}
    figures = [figure for figure in everything if figure.row not in item_rows]
    totals = find_totals(sheet, figures, {items.sum for items in (table, listed) if items.items})
    headings = titles(sheet)
    numbers = numberings(sheet, [title.cell for title in headings])
    dates = find_bill_dates(
        sheet, table.rows or {item.row for item in listed.items}, sheet.row(numbers[0].cell) if numbers else None
    )
    has_date, has_due_date = dates.issued is not None, dates.due is not None
    kind = classify(sheet, headings, figures, totals, numbers, has_date=has_date, has_due_date=has_due_date)
    return Survey(sheet, kind, headings, figures, table, listed, totals, numbers, dates)
