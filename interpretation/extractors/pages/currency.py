"""The currency of a bill."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from interpretation.extractors.pages.figures import Figure
from interpretation.extractors.pages.regions import Region, leading
from interpretation.extractors.pages.sheet import Pick, Sheet
from interpretation.extractors.values.currencies import SYMBOLS, WORD_LIKE_CODES, find_currencies, parse_currency
from interpretation.extractors.values.locales import conventions
from interpretation.readers.base import Place

ASSUMED = 0.75
BESIDE_THE_TOTAL = 100


@dataclass(frozen=True)
class _Mention:
    codes: tuple[str, ...]
    place: Place
    weight: int


def pick_currency(sheet: Sheet, total: Figure | None, regions: dict[Region, int], locale: str | None) -> Pick | None:
    """Certainty is `ASSUMED` where nothing is printed, or a shared symbol that nothing else on the bill explains."""
    mentions = list(_mentions(sheet, total))
    local = conventions(locale).currency
    if not mentions:
        region = leading(regions, lambda _: True)
        code = region.currency if region else local
        return Pick(code, None, ASSUMED) if code else None
    weights: Counter[tuple[str, ...]] = Counter()
    for mention in mentions:
        weights[mention.codes] += mention.weight
    codes = weights.most_common(1)[0][0]
    best = max((mention for mention in mentions if mention.codes == codes), key=lambda mention: mention.weight)
    if len(codes) == 1:
        return Pick(codes[0], best.place)
    if named := next((other for other in mentions if len(other.codes) == 1 and other.codes[0] in codes), None):
        return Pick(named.codes[0], named.place)
    if local and local in codes:
        return Pick(local, best.place)
    if region := leading(regions, lambda region: region.currency in codes):
        return Pick(region.currency, best.place, 0.95)
    return Pick(codes[0], best.place, ASSUMED)


def _mentions(sheet: Sheet, total: Figure | None) -> Iterator[_Mention]:
    for cell in sheet.cells:
        spans = [(found.start, found.end) for found in find_currencies(cell.text)]
        if not spans and cell.text not in WORD_LIKE_CODES and parse_currency(cell.text) and not cell.text.istitle():
            spans = [(0, len(cell.text.rstrip(".")))]
        for start, end in spans:
            token = cell.text[start:end]
            is_total = total is not None and sheet.row(cell) == total.row
            near_figure = any(character.isdigit() for character in cell.text[max(start - 2, 0) : end + 3])
            # A few letters in a product's code or a misread word are often a currency's too.
            if token.isalpha() and not is_total and not _stands_as_currency(cell.text, start, end):
                continue
            codes = tuple(SYMBOLS.get(token.lower(), [token.upper()]))
            weight = BESIDE_THE_TOTAL * (1 + (total is not None and cell is total.cell)) if is_total else 1 + near_figure
            yield _Mention(codes, cell.place(start, end), weight)


def _stands_as_currency(text: str, start: int, end: int) -> bool:
    before, after = text[:start].rsplit(" ", 1)[-1], text[end:].split(" ", 1)[0]
    inside_code = any(character.isalpha() or character in "-_/" for character in before[-1:] + after[:1])
    has_decimals = any(mark in text for mark in ".,(")
    return not inside_code and (end - start > 2 or has_decimals or end - start == len(text))
