"""The dates on a bill: which is the day of issue, which the due date, and whether days or months come first."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

from interpretation.extractors.pages.regions import Region, order_of_currency
from interpretation.extractors.pages.sheet import Part, Phrase, Pick, Sheet
from interpretation.extractors.values.dates import DateOrder, ParsedDate, date_order, find_dates, locale_order
from interpretation.readers.layout import Cell

CLOCK = re.compile(r"(?<![\d:.])([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?(?!\d)(?: ?([AaPp])\.?[Mm]\b)?", re.ASCII)
# OCR often drops the space between a date and its time, and reads a letter for a digit.
GLUED_CLOCK = re.compile(r"(?:(?<=[/.-]\d{4})|(?<=[/.-]\d\d))(?:[01]?\d|2[0-3]):[0-5]\d(?::\d\d)?")
MISREAD_DATE = re.compile(r"(?<![A-Za-z])[\dOoIlSB]{1,4}([/.-])[\dOoIlSB]{2}\1[\dOoIlSB]{2,4}(?![A-Za-z])")
NUMERIC_DATE = re.compile(r"(?<![\w/.-])(\d\d)([/.-])(\d\d)\2(2[0689][0-2:]\d)(?![\d/:-])")
MISREAD_MONTH = re.compile(r"0[ck]t|n0v", re.IGNORECASE)
DIGITS_FOR_LETTERS = str.maketrans("OoIlSB", "001158")
MAY_HOLD_DATE = re.compile(
    r"\d\D{1,24}\d{4}|\d{4}\D{1,14}\d|\d\D{1,3}\d\d?\D{1,3}\d|\d\D{3,24}\d\d|[^\W\d]{3}\W{0,3}\d\d?\D{1,5}\d\d"
)
# These two are dates only under a label that says so, or before a time of day.
SPACED_DATE = re.compile(r"(?<![\w/.-])(\d\d) (\d\d) ((?:20)?\d\d)(?![\w/.:-])")
COMPACT_DATE = re.compile(r"(?<![\w/-])(20\d\d)(\d\d)(\d\d)(?![\w/-])")
PLACE_BEFORE_DATE = re.compile(r"[^\W\d_][^\d,:]{2,30}, ?(?:\w{1,4} ?)?")
NUMBER_BEFORE_DATE = re.compile(r"\d ?/ ?$")
RANGE_MARK = re.compile(r"\s*(?:[-–—~]|to|bis|au|al|tot|t/m)\s*", re.IGNORECASE)
DAYS_TO_PAY = (7, 8, 10, 14, 15, 20, 21, 28, 30, 31, 45, 60, 90)
PLAUSIBLE_YEARS = range(1990, 2060)
DATE_CONCEPTS = ("date", "due", "issue", "invoice", "receipt", "time", "paid", "other")


@dataclass(frozen=True)
class Dated(Part):
    """A date on the page with the label that goes with it. `written` is its text with OCR's slips put right."""

    written: str
    caption: Phrase | None
    in_range: bool

    @property
    def is_mended(self) -> bool:
        """True when a digit had to be guessed for it to be a date at all."""
        return bool(NUMERIC_DATE.fullmatch(self.text)) and self.text != self.written

    def read(self, order: DateOrder | None) -> ParsedDate:
        return find_dates(self.written, order)[0]


@dataclass(frozen=True)
class BillDates:
    issued: Dated | None
    due: Dated | None
    certainty: float
    rival: Dated | None
    all: list[Dated]


def contains_date(text: str) -> bool:
    return bool(dates_in(text))


def is_date(text: str) -> bool:
    """True when the text begins with a date that is not the start of a longer code."""
    return any(found.start == 0 and not re.match(r"[\w/-]", text[found.end :]) for found in dates_in(text))


def dates_in(text: str) -> list[ParsedDate]:
    if not MAY_HOLD_DATE.search(text):
        return []
    return [found for found in find_dates(text) if found.value.year in PLAUSIBLE_YEARS]


def legible_text(sheet: Sheet, cell: Cell) -> str:
    """The cell's text, of the same length, with what OCR commonly gets wrong in dates put right."""
    if not sheet.is_scanned(cell):
        return cell.text
    text = MISREAD_DATE.sub(lambda match: match[0].translate(DIGITS_FOR_LETTERS), cell.text)
    text = NUMERIC_DATE.sub(_made_possible, text)
    text = MISREAD_MONTH.sub(lambda match: match[0].replace("0", "O"), text)
    return GLUED_CLOCK.sub(lambda match: " " * len(match[0]), text)


def _made_possible(match: re.Match[str]) -> str:
    """No day or month begins with 6, 8 or 9, and no century ends with one, so there it is a slashed or faded zero."""
    first, mark, second, year = match.groups()
    first, second = (re.sub("^[689]", "0", part) for part in (first, second))
    return mark.join((first, second, "20" + year[2:].replace(":", "1")))


def find_bill_dates(sheet: Sheet, item_rows: Collection[int], number_row: int | None) -> BillDates:
    """`number_row` is where the bill's number stands, which its date is seldom far from."""
    everything = [dated for cell in sheet.cells for dated in _dates_of(sheet, cell)]
    repeats = Counter(dated.written for dated in everything)
    scored = [
        (score + 0.3 * (repeats[dated.written] > 1), dated)
        for dated in everything
        if (score := _issue_score(sheet, dated, item_rows, number_row))
    ]
    ranking = sorted(scored, key=lambda entry: -entry[0])
    dues = [dated for dated in everything if dated.caption and dated.caption.has("due")]
    due = min(dues, key=lambda dated: _due_rank(sheet, dated), default=None)
    if not ranking:
        return BillDates(None, due, 0, None, everything)
    score, issued = ranking[0]
    others = (entry for entry in ranking if entry[1].read(None).value != issued.read(None).value)
    rival_score, rival = next(others, (-1.0, None))
    if (score - rival_score < 0.5 and score < 5) or (rival and _is_till_stamp(sheet, rival, issued)):
        return BillDates(issued, due, 0.5, rival, everything)
    is_weak = score < 1 and not (rival is None and _is_timed(sheet, issued))
    return BillDates(issued, due, 0.5 if is_weak else min(0.7 + score / 20, 1.0), None, everything)


def _is_till_stamp(sheet: Sheet, rival: Dated, chosen: Dated) -> bool:
    """A till prints its date with the time and no label. A labelled date far below may be that of a permit."""
    rival_timed, chosen_timed = (_is_timed(sheet, dated) for dated in (rival, chosen))
    is_earlier = sheet.row(rival.cell) < len(sheet.lines) / 2 < sheet.row(chosen.cell)
    is_bare = rival.caption is None or not rival.caption.has("other")
    return sheet.is_scanned(rival.cell) and is_bare and rival_timed and not chosen_timed and is_earlier


def _is_timed(sheet: Sheet, dated: Dated) -> bool:
    return any(CLOCK.search(cell.text) for cell in sheet.lines[sheet.row(dated.cell)])


def _dates_of(sheet: Sheet, cell: Cell) -> Iterator[Dated]:
    text = legible_text(sheet, cell)
    found = dates_in(text)
    if not found and (compact := COMPACT_DATE.search(text) or SPACED_DATE.search(text)):
        caption = _caption(sheet, cell, 0, compact.start())
        written = "-".join(compact.groups())
        is_labelled = caption and caption.has("date") and not caption.has("number")
        if (is_labelled or CLOCK.match(cell.text[compact.end() :].lstrip())) and dates_in(written):
            yield Dated(cell, *compact.span(), written, caption, in_range=False)
    for index, date in enumerate(found):
        before = found[index - 1].end if index else 0
        gaps = [text[a.end : b.start] for a, b in pairwise(found) if date in (a, b)]
        in_range = any(RANGE_MARK.fullmatch(gap) for gap in gaps)
        caption = _caption(sheet, cell, before, date.start)
        yield Dated(cell, date.start, date.end, text[date.start : date.end], caption, in_range)


def _caption(sheet: Sheet, cell: Cell, start: int, end: int) -> Phrase | None:
    own = _label_before(sheet, cell, start, end)
    if own or start:
        return own
    if NUMBER_BEFORE_DATE.search(cell.text, 0, end) and sheet.phrase(cell, 0, end).has("date"):
        return sheet.phrase(cell, 0, end)
    left = next((other for other in sheet.leftward(cell) if other.text.strip(":")), None)
    if left and left.text.startswith("/"):
        left = sheet.above(left, 1) or left
    above = sheet.facing(cell, -1)
    beside = _label_before(sheet, left, 0, len(left.text)) if left and not contains_date(left.text) else None
    over = sheet.phrase(above) if above and not re.search(r"\d", above.text) else None
    options = [phrase for phrase in (beside, over) if phrase and phrase.has(*DATE_CONCEPTS)]
    return next((phrase for phrase in options if phrase.has("date", "due", "issue")), next(iter(options), None))


def _label_before(sheet: Sheet, cell: Cell, start: int, end: int) -> Phrase | None:
    """The words since the last number or, for "Invoice 17 of", everything before the date."""
    digits = [match.end() for match in re.finditer(r"\d+", cell.text[:end]) if match.start() >= start]
    near, whole = sheet.phrase(cell, max([start, *digits]), end), sheet.phrase(cell, start, end)
    if digits and re.fullmatch(r"\W*\w{0,3}\W*", cell.text[digits[-1] : end]) and near.has_words:
        return whole
    return near if near.has(*DATE_CONCEPTS) else whole if whole.has("due") else None


def _issue_score(sheet: Sheet, dated: Dated, item_rows: Collection[int], number_row: int | None) -> float:
    """0 for a date that cannot be the day of issue."""
    if dated.caption and dated.caption.has("due", "previous"):
        return 0
    row = sheet.row(dated.cell)
    score = _label_score(sheet, dated) + 0.6 * _is_timed(sheet, dated)
    score += 0.8 * (number_row is not None and abs(row - number_row) <= 3)
    # Of two that are otherwise equal, the first is the bill's own.
    score -= 0.5 * min(sheet.page(dated.cell), 2) + 0.6 * row / len(sheet.lines)
    return max(score, 0.1) / (4 if dated.in_range or row in item_rows or _is_listed(sheet, dated) else 1)


def _is_listed(sheet: Sheet, dated: Dated) -> bool:
    """True in the text of a priced line, and at the head of a column of dates."""
    cell, caption = dated.cell, dated.caption
    if caption is None or caption.cell is cell:
        return caption is not None and sheet.is_priced(cell)
    below = sheet.below(cell, 1.2)
    return sheet.row(caption.cell) < sheet.row(cell) and below is not None and is_date(below.text)


def _label_score(sheet: Sheet, dated: Dated) -> float:
    caption = dated.caption
    words = caption.text if caption else dated.cell.text[: dated.start]
    if caption is None:
        return 4 if PLACE_BEFORE_DATE.fullmatch(words) else 2 if sheet.phrase(dated.cell).unknown < 5 else 0.8
    terms = sheet.terms_of(caption)
    if terms and terms[-1].concepts >= {"invoice", "date"}:
        return 6
    # "Invoice date / Delivery date" gives one day for both.
    first = sheet.phrase(caption.cell, caption.start, caption.start + len(re.split("[/&]", caption.text)[0]))
    if first.concepts == {"invoice", "date"} and not first.unknown:
        return 6
    if caption.has("other", "other_document", "transfer"):
        return 0.5
    if caption.has("invoice", "receipt", "issue", "reference"):
        return (6 if caption.has("date") else 5) - min(caption.unknown, 4) * 0.8
    if PLACE_BEFORE_DATE.fullmatch(words):
        return 4.5
    return 4.5 - min(caption.unknown, 3) * 0.9 if caption.has("date") else 2.5


def _due_rank(sheet: Sheet, dated: Dated) -> tuple[bool, int]:
    """An early-payment date is not the due date, and a label beats a sentence."""
    clause_end = (dated.cell.text + ", ").index(", ", dated.end)
    return sheet.phrase(dated.cell, 0, clause_end).has("discount"), min(
        dated.caption.unknown if dated.caption else 0, 2
    )


def decide_order(
    sheet: Sheet, dates: BillDates, regions: dict[Region, int], currency: str | None, locale: str | None
) -> DateOrder | None:
    """What the bill's own dates prove, else the locale's order, else that of its origin unless the clues conflict."""
    proven = date_order(dated.written for dated in dates.all)
    if order := proven or _order_of_twins(dates.all) or locale_order(locale):
        return order
    votes: Counter[DateOrder | None] = Counter()
    for region, count in regions.items():
        votes[region.order] += count
    votes[order_of_currency(currency)] += 2
    if sheet.languages[0] != "en":
        votes[DateOrder.DMY] += 2
    votes[_order_of_term(dates)] += 3
    del votes[None]
    (order, count), (_, against) = [*votes.most_common(2), (None, 0), (None, 0)][:2]
    return order if count > 2 * against else None


def _order_of_twins(dates: list[Dated]) -> DateOrder | None:
    """The same day may also be written out, or in ISO form."""
    readings = [dated.read(None) for dated in dates]
    certain = {reading.value for reading in readings if reading.alternative is None}
    day_first = any(reading.alternative and reading.value in certain for reading in readings)
    month_first = any(reading.alternative in certain for reading in readings)
    return None if day_first == month_first else DateOrder.DMY if day_first else DateOrder.MDY


def _order_of_term(dates: BillDates) -> DateOrder | None:
    """The order in which alone the due date follows the day of issue by a customary term."""
    if not dates.issued or not dates.due:
        return None
    fitting = [
        order
        for order in (DateOrder.DMY, DateOrder.MDY)
        if (dates.due.read(order).value - dates.issued.read(order).value).days in DAYS_TO_PAY
    ]
    return fitting[0] if len(fitting) == 1 else None


def pick_time(sheet: Sheet, issued: Dated | None) -> Pick | None:
    """The time in the date's line, else one with a label, else the first that stands close to the date."""
    row = sheet.row(issued.cell) if issued else 0
    candidates = []
    for cell in sheet.cells:
        start = issued.end if issued and cell is issued.cell else 0
        if match := CLOCK.search(cell.text[start:]):
            labelled = any(sheet.phrase(other).has("time") for other in (cell, *sheet.leftward(cell)[:1]))
            distance = abs(sheet.row(cell) - row)
            if labelled or (issued and distance <= 2):
                candidates.append(((distance > 0, not labelled, distance), cell, start, match))
    if not candidates:
        return None
    _, cell, start, match = min(candidates, key=lambda candidate: candidate[0])
    hour, minute, second, half = int(match[1]), match[2], match[3], match[4]
    if half and hour <= 12:
        hour = hour % 12 + (12 if half in "Pp" else 0)
    value = f"{hour:02}:{minute}:{second}" if second else f"{hour:02}:{minute}"
    return Pick(value, cell.place(start + match.start(), start + match.end()))
