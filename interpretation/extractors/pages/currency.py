"""The currency of a bill."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from interpretation.extractors.pages.figures import Figure
from interpretation.extractors.pages.names import legal_forms
from interpretation.extractors.pages.regions import Region, is_common_currency, leading
from interpretation.extractors.pages.sheet import Pick, Sheet
from interpretation.extractors.values.currencies import CODES, CURRENCY, SYMBOLS, WORD_LIKE_CODES
from interpretation.extractors.values.locales import conventions
from interpretation.readers.base import Place
from interpretation.readers.layout import Cell

ASSUMED = 0.75
BESIDE_THE_TOTAL = 100
AMOUNT_BEFORE = re.compile(r"\d[.,](?:\d\d|-) ?$|^[\d .,]*\d $")
AMOUNT_AFTER = re.compile(
    r"\.? ?-?[\d.,' ]*\d[.,]\d\d(?!\d)|\.? ?[1-9]\d{0,2}(?:[., ]?\d{3})?(?:[.,]\d{3})*(?:,-|/-)?$"
)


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
        is_contested = sum(other.currency in codes for other in regions) > 1
        return Pick(region.currency, best.place, ASSUMED if is_contested else 0.95)
    return Pick(codes[0], best.place, ASSUMED)


def _mentions(sheet: Sheet, total: Figure | None) -> Iterator[_Mention]:
    for cell in sheet.cells:
        on_total_row = total is not None and sheet.row(cell) == total.row
        for match in re.finditer(CURRENCY, cell.text):
            token, before, after = match[0], cell.text[: match.start()], cell.text[match.end() :]
            beside_amount = bool(
                (AMOUNT_BEFORE.search(before) and not after[:1].isalnum()) or AMOUNT_AFTER.match(after)
            )
            if token.isalpha() and token.isascii() and not beside_amount and not _is_meant(sheet, cell, match):
                continue
            weight = BESIDE_THE_TOTAL * on_total_row + BESIDE_THE_TOTAL * (total is not None and cell is total.cell)
            codes = tuple(SYMBOLS.get(token.lower(), [token.upper()]))
            yield _Mention(codes, cell.place(*match.span()), weight + 1 + beside_amount)


def _is_meant(sheet: Sheet, cell: Cell, match: re.Match[str]) -> bool:
    """Away from an amount, a few letters are as likely a legal form, a product's code or a misread word."""
    token, neighbours = match[0], cell.text[match.start() - 1 : match.start()] + cell.text[match.end() :][:1]
    if token in WORD_LIKE_CODES or re.search(r"[-_/@]", neighbours) or legal_forms(token):
        return False
    if is_common_currency(token):
        return True
    phrase = sheet.phrase(cell)
    has_digits = any(character.isdigit() for character in cell.text)
    if token in CODES:
        return not phrase.unknown and phrase.has("total", "amount", "due", "price", "heading")
    if cell.text.rstrip(".") == token and sheet.is_priced(cell):
        return True
    return not phrase.unknown and not token.istitle() and (not has_digits or phrase.has("total", "amount"))
