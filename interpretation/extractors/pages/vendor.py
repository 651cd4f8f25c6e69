"""Chooses the vendor among the names on a bill.

A name earns points for where it stands and for what surrounds it, and its spellings pool what they earn.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import takewhile

from interpretation.extractors.pages.lexicon import fold
from interpretation.extractors.pages.names import (
    POSTCODE,
    REGISTRATION_NUMBER,
    WORDS,
    Name,
    is_address,
    key_of,
    legal_forms,
    may_be_address,
    name_at,
)
from interpretation.extractors.pages.sheet import Pick, Sheet
from interpretation.extractors.pages.wrapping import spelled, whole_name
from interpretation.readers.layout import Cell

DOMAIN = re.compile(r"(?:@|www\.|://|(?<![\w.@])(?=[\w.-]+\.[a-z]{2,3}(?:/|$)))(?:www\.)?((?:[\w-]{2,}\.)+)[a-z]{2,}")
SIGNED_FOR = re.compile(r"(?:(?i:for)|©(?: ?\d{4})?) (?=[A-Z])")
SENTENCE = re.compile(r"(?:[^\s\d]+ ){2,}(?:[^\W\d]{4,}\.|[^\s\d]+!)")
LETTERHEAD_POINTS = (3.5, 2.0, 1.2, 0.6)
# Below this share of the page's height, an address is likelier to be in the envelope's window than a letterhead.
WINDOW_DEPTH = 0.14
CELLS_SEARCHED = 500
NAMED_AS_SELLER = 12.0
CLEAR_LEAD = 1.0
CLEAR_SCORE = 3.5
UNSURE = 0.5

# By the key of a name, the parts of each mention of it with the points that the mention earned.
Spellings = dict[str, list[tuple[list[Name], float]]]


@dataclass(frozen=True)
class Party:
    """`cells` are the lines under its name. `is_vouched_for` when more speaks for it than its place and those lines."""

    name: Pick
    cells: frozenset[Cell]
    address: Pick | None = None
    is_vouched_for: bool = False


def choose_vendor(sheet: Sheet, mentions: list[tuple[Name, float]], customer_keys: set[str]) -> Party | None:
    groups: Spellings = defaultdict(list)
    for name, points in mentions:
        parts = whole_name(sheet, name)
        groups[key_of(spelled(parts))].append((parts, points))
    scores = _scores(sheet, groups, customer_keys)
    # What the bill calls its seller is the vendor, though a name that is better placed still casts doubt on it.
    named = {key for key, group in groups.items() if any(points >= NAMED_AS_SELLER for _, points in group)}
    ranking = sorted((key for key in scores if scores[key] > 0), key=lambda key: (key not in named, -scores[key]))
    if not ranking:
        return None
    winner = ranking[0]
    if winner not in named and _is_wordmark(sheet, groups[winner][0][0]):
        fuller = (key for key in ranking[1:3] if winner in key and _is_set_apart(sheet, groups[key][0][0][-1]))
        winner = next(fuller, winner)
        scores[winner] = scores[ranking[0]]
    parts, _ = max(groups[winner], key=lambda entry: (bool(legal_forms(spelled(entry[0]))), entry[1]))
    rival = next((key for key in ranking if key[:6] not in winner and winner[:6] not in key), None)
    is_close = rival is not None and scores[winner] - scores[rival] < CLEAR_LEAD
    certainty = UNSURE if is_close or scores[winner] < CLEAR_SCORE else min(0.6 + scores[winner] / 25, 1.0)
    place = sheet.place_over([part.place for part in parts])
    pick = Pick(spelled(parts), place, certainty, spelled(groups[rival][0][0]) if rival and is_close else None)
    names = [parts[-1], *(others[-1] for others, _ in groups[winner])]
    address = next((address for name in names if (address := _address_of(sheet, name))), None)
    cells = frozenset(cell for name in names for cell in sheet.block(name.cell))
    is_vouched_for = (
        winner in named
        or len({name.cell for name in names}) > 1
        or any(name.cell.size > 1.3 * sheet.body_size or _is_sender_line(sheet, name) for name in names)
        or any(_matches_domain(winner, pick.value, domain) for domain in _domains(sheet))
    )
    return Party(pick, cells, address, is_vouched_for)


def _is_wordmark(sheet: Sheet, parts: list[Name]) -> bool:
    """One large word is often just a part of the name."""
    return " " not in spelled(parts) and parts[0].cell.size > 1.3 * sheet.body_size


def _is_set_apart(sheet: Sheet, name: Name) -> bool:
    return name.text == name.cell.text or _is_sender_line(sheet, name)


def _scores(sheet: Sheet, groups: Spellings, customer_keys: set[str]) -> dict[str, float]:
    text, domains = fold(sheet.text), _domains(sheet)
    prose = re.sub(r"[\W_]", "", "".join(word for word in text.split() if not re.search(r"@|www\.|://", word)))

    scores = {}
    for key, group in groups.items():
        best, *others = sorted((points for _, points in group), reverse=True)
        spellings = [spelled(parts) for parts, _ in group]
        scores[key] = (
            best
            + 0.4 * max([*others, 0])
            + 3.0 * any(legal_forms(spelling) for spelling in spellings)
            + 1.2 * any(sheet.phrase(part.cell, part.start, part.end).has("trade") for part in group[0][0])
            - 3.5 * all(part.is_generic(sheet) and not legal_forms(part.text) for part in group[0][0])
            + 2.5 * any(_matches_domain(key, spellings[0], domain) for domain in domains)
            + 0.7 * (len(key) > 4 and prose.count(key) > 1)
            - 3.0 * any(sheet.phrase(part.cell, part.start, part.end).has("aside") for part in group[0][0])
            - 6.0 * (key in customer_keys)
        )
    return scores


def _domains(sheet: Sheet) -> set[str]:
    parts = {re.sub(r"\W", "", part) for host in DOMAIN.findall(fold(sheet.text)) for part in host.split(".")}
    return {part for part in parts - {*WORDS["shared_domains"], "com", "www"} if len(part) > 2}


def is_contact(sheet: Sheet, cell: Cell) -> bool:
    return sheet.phrase(cell).has("contact", "tax_id", "registry") or "@" in cell.text


def _matches_domain(key: str, spelling: str, domain: str) -> bool:
    first_word = key_of(spelling.split()[0])
    return len(key) > 2 and (domain.startswith(key) or key.startswith(domain) or first_word == domain)


def placed_names(
    sheet: Sheet, body: Collection[int], taken: Collection[Cell], *, till_roll: bool
) -> Iterator[tuple[Name, float]]:
    """Each name with the points for its place: in the letterhead, in the imprint, or under the greeting."""
    body_start, rank = min(body, default=len(sheet.lines)), 0
    after_sender: Cell | None = None
    letterhead: list[Cell] = []
    # A vendor names itself near the beginning or the end, however long the bill.
    for cell in dict.fromkeys(sheet.cells[:CELLS_SEARCHED] + sheet.cells[-CELLS_SEARCHED:]):
        if cell in taken or sheet.row(cell) in body or not (name := name_at(sheet, cell)) or _is_value(sheet, cell):
            continue
        points = _surroundings(sheet, name)
        if sheet.page(cell) == 0 and sheet.row(cell) < body_start:
            if cell is after_sender:
                continue
            if _is_sender_line(sheet, name):
                points, after_sender = points + 2.5, sheet.below(cell, 6)
            if _is_printed(sheet, name) and not _is_slogan(name):
                points += _letterhead_points(sheet, name, rank, till_roll=till_roll)
                points -= 3 * _is_recipient(sheet, name, letterhead)
                letterhead = letterhead if rank else sheet.block(cell)
                rank += 1
        elif till_roll:
            points -= 2
        elif _is_imprint(sheet, name):
            points += 5
        elif (above := sheet.above(cell, 4)) and sheet.phrase(above).has("signoff"):
            points += 3
        elif not points and not legal_forms(name.text):
            continue
        yield name, points - 3 * (not _is_printed(sheet, name))


def _is_recipient(sheet: Sheet, name: Name, letterhead: list[Cell]) -> bool:
    """True for a second address, with no way to reach it, that begins below the letterhead's details."""
    first = [cell for cell in letterhead[:4] if is_address(sheet, cell) or is_contact(sheet, cell)]
    if not first or sheet.row(name.cell) <= sheet.row(first[-1]) or _is_sender_line(sheet, name):
        return False
    block = sheet.block(name.cell)
    return any(is_address(sheet, cell) for cell in block[:4]) and not any(is_contact(sheet, cell) for cell in block)


def _is_printed(sheet: Sheet, name: Name) -> bool:
    """Faint print scores as low as handwriting does, but a note in the margin names no trade or legal form."""
    if legal_forms(name.text) or sheet.phrase(name.cell).has("trade"):
        return True
    return name.is_legible and not (sheet.is_scanned(name.cell) and name.text.islower() and " " in name.text)


def _is_imprint(sheet: Sheet, name: Name) -> bool:
    """The law has a company state its own registration, which usually goes into the footer."""
    nearby = [*sheet.lines[sheet.row(name.cell)], *sheet.block(name.cell, 3)]
    return bool(legal_forms(name.text)) and any(sheet.phrase(cell).has("registry", "tax_id") for cell in nearby)


def _is_value(sheet: Sheet, cell: Cell) -> bool:
    """True for a name that answers some other label, such as the cashier's or the bank's."""
    concepts = ("bank", "till", "heading", "contact", "method", "other", "reference")
    if (above := sheet.above(cell, 1)) and above.text.endswith("?"):
        return True
    for other in (next(iter(sheet.leftward(cell)), None), sheet.above(cell, 1)):
        if other and (phrase := sheet.phrase(other)).has(*concepts) and not phrase.unknown:
            near = other.box.shared_width(cell.box) > -8 * cell.size
            is_stacked = sheet.row(other) != sheet.row(cell)
            if near and not re.search(r"\d", other.text) and (not is_stacked or phrase.has("bank", "method")):
                return True
    return sheet.phrase(cell).has("bank") and sheet.row(cell) > 3


def _is_sender_line(sheet: Sheet, name: Name) -> bool:
    if not POSTCODE.search(name.cell.text, name.end) or not is_address(sheet, name.cell, name.end):
        return False
    # Under a street, what stands before the postcode is a district.
    above = sheet.above(name.cell, 1.2)
    return above is None or bool(legal_forms(name.text)) or not is_address(sheet, above)


def _surroundings(sheet: Sheet, name: Name) -> float:
    block = sheet.block(name.cell)
    address_at = next((index for index, cell in enumerate(block[:4]) if may_be_address(sheet, cell)), None)
    points = 0.0 if address_at is None else (2.0, 1.5, 1.2, 0.8)[address_at]
    if _is_sender_line(sheet, name):
        points = 2.0
    nearby = [name.cell, *block[:1]]
    registered = any(REGISTRATION_NUMBER.search(cell.text) or sheet.phrase(cell).has("registry") for cell in nearby)
    reachable = any(is_contact(sheet, cell) for cell in block)
    above = sheet.above(name.cell, 1.2)
    is_first = sheet.row(name.cell) == 0
    # A town or a district follows a street.
    inside_address = above is not None and is_address(sheet, above) and not legal_forms(name.text)
    words = sheet.phrase(name.cell, name.start, name.end)
    inside_address |= words.has("street") and not legal_forms(name.text) and not (words.has("trade") and is_first)
    # A label that the vocabulary lacks, such as "Landlord:", is likelier to introduce anyone than the letterhead.
    is_introduced = above is not None and above.text.endswith(":") and not sheet.phrase(above).concepts
    # A recipient's address comes without a telephone or a tax number.
    return points + 1.2 * registered + 1.3 * (reachable and points > 0) - 2.5 * inside_address - 2 * is_introduced


def _letterhead_points(sheet: Sheet, name: Name, rank: int, *, till_roll: bool) -> float:
    points = LETTERHEAD_POINTS[rank] if rank < len(LETTERHEAD_POINTS) else 0.0
    shown = name.cell.words[0].shown
    if not till_roll and shown and shown.top > WINDOW_DEPTH and not sheet.is_scanned(name.cell):
        points /= 2
    size = name.cell.size / sheet.body_size
    points += min(max(size - 1.1, 0) * 3, 1.0 if till_roll else 2.0) + 0.4 * name.cell.words[0].bold
    return points - 3.5 * sheet.phrase(name.cell).has("title") - 1.0 * name.text[0].islower()


def _is_slogan(name: Name) -> bool:
    """Several words that end as a sentence does. The full stop of a short word may be that of an abbreviation."""
    return SENTENCE.fullmatch(name.cell.text) is not None and not legal_forms(name.cell.text)


def names_in_titles(sheet: Sheet) -> Iterator[tuple[Name, float]]:
    """A heading may read "Your Example Widgets bill", and a signature "For Example Widgets"."""
    for cell in sheet.cells:
        terms = sheet.terms(cell)
        is_heading = sheet.row(cell) < 4 and len(terms) > 1 and terms[-1].concepts & {"invoice", "receipt"}
        start = terms[0].end if is_heading and "your" in terms[0].concepts else 0
        if is_heading and (name := name_at(sheet, cell, start, terms[-1].start)):
            # One word before it is as likely to say what kind of invoice it is.
            yield name, 2.0 if len(terms) > 2 else 0.5
        elif (signed := SIGNED_FOR.match(cell.text)) and (name := name_at(sheet, cell, signed.end())):
            yield name, 1.0


def _address_of(sheet: Sheet, name: Name) -> Pick | None:
    cell = name.cell
    if _is_sender_line(sheet, name):
        start = len(cell.text) - len(re.sub(r"^\W+", "", cell.text[name.end :]))
        return Pick(re.sub(r"\s+[·•|●▪∙*–-]\s+", ", ", cell.text[start:]), cell.place(start))
    block = sheet.block(cell)
    hits = [index for index, line in enumerate(block) if may_be_address(sheet, line)]
    if not hits or hits[0] > 3:
        return None
    stops = ("contact", "tax_id", "invoice", "receipt", "date", "bank", "registry", "buyer")
    lines = list(takewhile(lambda line: not sheet.phrase(line).has(*stops), block[hits[0] : hits[-1] + 1]))
    if not lines:
        return None
    places = [line.place(label.end() if (label := re.match(r"[^\d:]+: *(?=\S)", line.text)) else 0) for line in lines]
    return Pick(", ".join(place.quote.strip(" ,") for place in places), sheet.place_over(places))
