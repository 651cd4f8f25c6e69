"""The booking date and the value date of each entry."""

from collections.abc import Mapping, Sequence
from datetime import date

from interpretation.extractors.base import Notice
from interpretation.extractors.tables.cell_values import NO_YEAR
from interpretation.extractors.tables.facts import RowFact
from interpretation.extractors.tables.notation import DateColumn
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.transactions.columns import StatementColumns
from interpretation.extractors.tables.transactions.entries import Entry
from interpretation.extractors.tables.transactions.years import find_period, nearest
from interpretation.extractors.values.dates import ParsedDate, ambiguous_date


class Dating:
    """Make one after the file's notation is settled, and show it the entries in order."""

    def __init__(self, section: Section, columns: StatementColumns, dates: Mapping[int, DateColumn]) -> None:
        self._section, self._columns, self._dates = section, columns, dates
        self._period = find_period(section.preamble, dates[columns.dates[0]].orders[0])
        self._dated: Entry | None = None

    def newest_first(self, entries: Sequence[Entry]) -> bool | None:
        """None when the dates do not tell."""
        first = self._columns.dates[0]
        days = [parsed for entry in entries if (parsed := self._dates[first].read(entry.row.cells[first]))]
        if not days or days[0].value == days[-1].value:
            return None
        return None if any(day.alternative or day.value.year == NO_YEAR for day in days) else days[0] > days[-1]

    def set_dates(self, draft: RowFact, entry: Entry) -> None:
        first, value_date = self._columns.dates[0], self._columns.value_date
        if entry.date_index is not None:
            self._dated = entry
            self._set(draft, "date", entry.date_index)
        elif entry.row.cells[first]:
            draft.unreadable("date", first, "a date")
        elif self._dated and self._dated.date_index is not None and not entry.row.json:
            # Statements that are laid out for print give the date once for each day.
            above = RowFact(self._section, self._dated.row)
            self._set(above, "date", self._dated.date_index)
            draft.fields |= above.fields
            draft.evidence |= above.evidence
            message = (
                f"There is no date {self._section.where(entry.row)}, so it was given that of row "
                f"{above.row.number}. Correct the date if the entry is from another day."
            )
            draft.notices += [*above.notices, Notice("DATE_ASSUMED", message, "date")]
        if value_date is not None:
            self._set(draft, "value_date", value_date)

    def _set(self, draft: RowFact, name: str, index: int) -> None:
        cell = draft.row.cells[index]
        parsed = self._dates[index].read(cell) if cell else None
        if parsed and parsed.value.year == NO_YEAR:
            parsed = self._with_year(draft, name, cell, parsed)
        if parsed:
            draft.set(name, parsed.value.isoformat(), index)
            if parsed.alternative:
                draft.notices.append(ambiguous_date(cell, parsed, self._section.where(draft.row), name))

    def _with_year(self, draft: RowFact, name: str, cell: str, parsed: ParsedDate) -> ParsedDate | None:
        """The year comes from another date in the row, else from the notes above the statement."""
        beside, period = self._full_date(draft.row.cells), self._period
        reference = beside or (period.middle if period else None)
        subject = f"{cell!r} {self._section.where(draft.row)} has no year"
        if reference is None or (day := nearest(parsed.value, reference)) is None:
            message = f"{subject}, and the file gives none. Put the period above the header, or correct {name!r}."
            draft.notices.append(Notice("YEAR_MISSING", message, name))
            return None
        if not beside and not (period and period.proves(day)):
            message = f"{subject}, and was read as {day} from the notes above it. Correct {name!r} if that is wrong."
            draft.notices.append(Notice("YEAR_ASSUMED", message, name))
        return parsed._replace(value=day, alternative=parsed.alternative and nearest(parsed.alternative, reference))

    def _full_date(self, cells: Sequence[str]) -> date | None:
        days = (column.read(cells[index]) for index, column in self._dates.items())
        return next((parsed.value for parsed in days if parsed and parsed.value.year != NO_YEAR), None)
