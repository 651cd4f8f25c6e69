"""Looks for the vendor in a page's pictures, where its text gives no name that can be relied on."""

import re
from dataclasses import replace
from difflib import SequenceMatcher

from interpretation.extractors.pages.lexicon import fold
from interpretation.extractors.pages.names import Name, key_of, legal_forms
from interpretation.extractors.pages.sheet import Pick, Sheet
from interpretation.extractors.pages.vendor import UNSURE, Party, choose_vendor, is_contact, placed_names

# As shares of the page's height. Pictures between the head and the foot are stamps, signatures and products.
TOP, HEAD, MIDDLE, FOOT = 0.1, 0.2, 0.5, 0.88
LOGO_POINTS = 6.0
BORNE_OUT = 0.8
SAME_SPELLING = 0.85
SHORTEST_NAME = 3


def checked_against_logo(
    sheet: Sheet, vendor: Party | None, mentions: list[tuple[Name, float]], customer_keys: set[str], *, is_alone: bool
) -> Party | None:
    """`is_alone` when an invoice names no customer. OCR is loaded only if the text's `vendor` is missing or weak."""
    # Every invoice is addressed to someone, so a single address without a telephone or a tax number may be theirs.
    may_be_recipient = is_alone and vendor is not None and _is_bare(sheet, vendor)
    if vendor and may_be_recipient and TOP < _depth(vendor.name) < MIDDLE:
        vendor = _doubted(vendor, vendor.name.rival)
    is_open = vendor is None or vendor.name.certainty <= UNSURE
    if vendor and not (is_open or may_be_recipient or _is_plain(vendor, mentions)):
        return vendor
    logo = _name_in_logo(sheet)
    if logo is None or any(_is_same(logo.value, key) for key in customer_keys):
        return vendor
    echoes = [(name, max(points, 0) + LOGO_POINTS) for name, points in mentions if _is_same(logo.value, name.text)]
    if echoes:
        return choose_vendor(sheet, echoes, customer_keys)
    if key_of(logo.value) in re.sub(r"[\W_]", "", fold(sheet.text)) or legal_forms(logo.value):
        return Party(logo._replace(certainty=BORNE_OUT), frozenset())
    # A logo that nothing bears out may be a mere brand, or misread.
    if vendor and not (is_open or (may_be_recipient and _depth(logo) < _depth(vendor.name))):
        return _doubted(vendor, logo.value)
    return _doubted(Party(logo, frozenset()), vendor.name.value if vendor else None)


def _is_bare(sheet: Sheet, vendor: Party) -> bool:
    return not vendor.is_vouched_for and not any(is_contact(sheet, cell) for cell in vendor.cells)


def _is_plain(vendor: Party, mentions: list[tuple[Name, float]]) -> bool:
    """Under a logo, a line in ordinary print is as likely a slogan, a department or a building."""
    is_bold = any(name.cell.words[0].bold for name, _ in mentions if name.text == vendor.name.value)
    return not (vendor.is_vouched_for or is_bold or legal_forms(vendor.name.value))


def _doubted(party: Party, rival: str | None) -> Party:
    return replace(party, name=party.name._replace(certainty=UNSURE, rival=rival))


def _depth(name: Pick) -> float:
    return name.place.box[1] if name.place and name.place.box else 0.0


def _name_in_logo(sheet: Sheet) -> Pick | None:
    """Its place has a page and a box, but an empty span, because pictures are no part of the text."""
    artwork = sheet.artwork()
    if artwork is None or not artwork.cells:
        return None
    mentions = [
        (name, points)
        for name, points in placed_names(artwork, (), (), till_roll=False)
        # At the foot of the page, a name without an address is that of a bank, a seal or the invoicing program.
        if (box := name.place.box) and (box[1] < HEAD or (box[1] > FOOT and name.end < len(name.cell.text)))
        if name.is_legible and len(key_of(name.text)) >= SHORTEST_NAME
    ]
    found = choose_vendor(artwork, mentions, set())
    if found is None or found.name.place is None:
        return None
    return Pick(found.name.value, found.name.place._replace(start=0, end=0, quote=""))


def _is_same(logo: str, name: str) -> bool:
    """A logo often has only the first words of the name."""
    first, second = key_of(logo), key_of(name)
    if min(len(first), len(second)) < SHORTEST_NAME:
        return False
    return first in second or second in first or SequenceMatcher(None, first, second).ratio() >= SAME_SPELLING
