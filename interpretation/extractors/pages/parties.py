"""Who issued a bill, and to whom.

Every name on the page is a candidate for the vendor. It earns points for where it stands and what surrounds it, and
its spellings pool what they earn. The customer's name is found first, so that it cannot win.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import takewhile

from interpretation.extractors.pages.lexicon import fold
from interpretation.extractors.pages.names import (
    POSTCODE,
    WORDS,
    Name,
    is_address,
    key_of,
    legal_forms,
    may_be_address,
    name_at,
)
from interpretation.extractors.pages.sheet import Phrase, Pick, Sheet
from interpretation.readers.layout import Cell

DOMAIN = re.compile(r"(?:@|www\.|://|(?<![\w.@])(?=[\w.-]+\.[a-z]{2,3}(?:/|$)))(?:www\.)?((?:[\w-]{2,}\.)+)[a-z]{2,}")
REGISTRATION_NUMBER = re.compile(r"\d{5,}[- ]?[A-Z]\b")
ROLES = ("seller", "payee", "buyer", "ship_to", "welcome")
# A label names a party only if it says no more than this: "Customer no." and "Total to pay" do not.
ROLE_COMPANIONS = frozenset({*ROLES, "name", "filler", "invoice", "title", "description", "greeting"})
ROLE_POINTS = {"seller": 8.0, "payee": 3.5, "welcome": 3.0}
LETTERHEAD_POINTS = (3.5, 2.0, 1.2, 0.6)
# Below this share of the page's height, an address is likelier to be in the envelope's window than a letterhead.
WINDOW_DEPTH = 0.14
CLEAR_LEAD = 1.0
CLEAR_SCORE = 3.5


@dataclass(frozen=True)
class Party:
    """`cells` are the lines under its name."""

    name: Pick
    cells: frozenset[Cell]
    address: Pick | None = None


@dataclass(frozen=True)
class Parties:
    vendor: Party | None
    customer: Party | None


def find_parties(sheet: Sheet, body: Collection[int], *, till_roll: bool) -> Parties:
    """`body` holds the rows of the items and totals, where a name is that of a product."""
    labelled = list(_labelled_names(sheet, body))
    addressed = [(role, name) for role, name in labelled if role in ("buyer", "ship_to")]
    sellers = {name.cell for role, name in labelled if role == "seller"}
    taken = {cell for _, name in addressed for cell in _address_block(sheet, name.cell)} - sellers

    mentions: list[tuple[Name, float]] = [(name, ROLE_POINTS[role]) for role, name in labelled if role in ROLE_POINTS]
    mentions += _placed_names(sheet, body, taken, till_roll=till_roll)
    mentions += _names_in_titles(sheet)
    vendor = _choose_vendor(sheet, mentions, {key_of(name.text) for _, name in addressed})

    customer = next((name for role, name in addressed if role == "buyer"), None)
    if customer is None and not till_roll:
        customer = _unlabelled_customer(sheet, body, vendor)
    if customer is None:
        return Parties(vendor, None)
    cells = frozenset({*taken, customer.cell, *sheet.block(customer.cell)} - (vendor.cells if vendor else set()))
    return Parties(vendor, Party(Pick(customer.text, customer.cell.place(customer.start, customer.end)), cells))


def _address_block(sheet: Sheet, cell: Cell) -> list[Cell]:
    block = takewhile(lambda below: not sheet.phrase(below).has("seller", "payee"), sheet.block(cell, 5))
    return [cell, *block]


def _labelled_names(sheet: Sheet, body: Collection[int]) -> Iterator[tuple[str, Name]]:
    for cell in sheet.cells:
        for label in sheet.labels(cell):
            if (found := _role_of(sheet, label)) and (sheet.row(cell) not in body or found[0] == "seller"):
                role, end = found
                if name := _name_after(sheet, cell, end):
                    yield role, name


def _role_of(sheet: Sheet, label: Phrase) -> tuple[str, int] | None:
    """The role that a label gives, and where the name may begin."""
    cell = label.cell
    terms = [term for term in sheet.terms(cell) if label.start <= term.start < label.end]
    role_term = next((term for term in terms if not term.concepts.isdisjoint(ROLES)), None)
    if role_term is None:
        return None
    role = next(role for role in ROLES if role in role_term.concepts)
    written, rest = cell.text[role_term.start : role_term.end], cell.text[label.end :].lstrip(" .")
    stands_alone = label.start == 0 and (not rest or rest[0] in ":：/(")
    if stands_alone and all(term.concepts & ROLE_COMPANIONS for term in terms):
        return role, cell.text.find(":", label.end) + 1 or (label.end if not rest else len(cell.text))
    # "Sold by" names a party even inside a sentence, while "to" and "from" do not.
    is_phrase = len(written) > 4 and bool(re.search(r"[ .]", written)) and not written.lower().startswith("bill")
    if is_phrase and (role != "buyer" or role_term.start == 0):
        return role, role_term.end
    return None


def _name_after(sheet: Sheet, cell: Cell, start: int) -> Name | None:
    if cell.text[start:].strip(" :：."):
        return name_at(sheet, cell, start)
    right, below = sheet.right(cell), sheet.below(cell, 3.2)
    beside = right and right.box.left - cell.box.right < 9 * cell.size and not sheet.phrase(right).has(*ROLES)
    if right and beside and (name := name_at(sheet, right)):
        return name
    for other in [below, *sheet.block(below, 2)] if below else []:
        label = next(sheet.labels(other), None)
        if label and label.start == 0 and label.has("name", "buyer") and not label.has("number"):
            if name := _name_on_line(sheet, label):
                return name
        if (name := name_at(sheet, other)) or may_be_address(sheet, other):
            return name
    return None


def _name_on_line(sheet: Sheet, label: Phrase) -> Name | None:
    rest, right = label.cell.text[label.end :].strip(), sheet.right(label.cell)
    if rest.strip(":"):
        return name_at(sheet, label.cell, label.end) if rest.startswith(":") else None
    return name_at(sheet, right) if right and rest else None


def _placed_names(
    sheet: Sheet, body: Collection[int], taken: Collection[Cell], *, till_roll: bool
) -> Iterator[tuple[Name, float]]:
    body_start, rank = min(body, default=len(sheet.lines)), 0
    after_sender: Cell | None = None
    for cell in sheet.cells:
        if cell in taken or sheet.row(cell) in body or not (name := name_at(sheet, cell)) or _is_value(sheet, cell):
            continue
        points = _surroundings(sheet, name)
        if sheet.page(cell) == 0 and sheet.row(cell) < body_start:
            if cell is after_sender:
                continue
            if _is_sender_line(sheet, name):
                points, after_sender = points + 2.5, sheet.below(cell, 6)
            if _is_legible(name):
                points += _letterhead_points(sheet, name, rank, till_roll=till_roll)
                rank += 1
        elif till_roll:
            points -= 2
        elif not points and not legal_forms(name.text):
            continue
        yield name, points - 3 * (not _is_legible(name))


def _is_value(sheet: Sheet, cell: Cell) -> bool:
    """True for a name that answers some other label, such as the cashier's or the bank's."""
    concepts = ("bank", "till", "heading", "contact", "method", "other", "reference")
    for other in (next(iter(sheet.leftward(cell)), None), sheet.above(cell, 1)):
        if other and (phrase := sheet.phrase(other)).has(*concepts) and not phrase.unknown:
            near = other.box.shared_width(cell.box) > -8 * cell.size
            is_stacked = sheet.row(other) != sheet.row(cell)
            if near and not re.search(r"\d", other.text) and (not is_stacked or phrase.has("bank", "method")):
                return True
    return sheet.phrase(cell).has("bank") and sheet.row(cell) > 3


def _is_legible(name: Name) -> bool:
    """Handwriting, stamps and stylised logos come out of OCR with low scores."""
    words = name.cell.words_in(name.start, name.end)
    return sum(word.score for word in words) / len(words) > 0.62


def _is_sender_line(sheet: Sheet, name: Name) -> bool:
    return bool(POSTCODE.search(name.cell.text, name.end)) and is_address(sheet, name.cell, name.end)


def _surroundings(sheet: Sheet, name: Name) -> float:
    block = sheet.block(name.cell)
    address_at = next((index for index, cell in enumerate(block[:4]) if may_be_address(sheet, cell)), None)
    points = 0.0 if address_at is None else (2.0, 1.5, 1.2, 0.8)[address_at]
    if _is_sender_line(sheet, name):
        points = 2.0
    nearby = [name.cell, *block[:1]]
    registered = any(REGISTRATION_NUMBER.search(cell.text) or sheet.phrase(cell).has("registry") for cell in nearby)
    reachable = any(sheet.phrase(cell).has("contact", "tax_id", "registry") or "@" in cell.text for cell in block)
    above = sheet.above(name.cell, 1.2)
    # A town or a district follows a street.
    inside_address = above is not None and is_address(sheet, above) and not legal_forms(name.text)
    inside_address |= sheet.phrase(name.cell, name.start, name.end).has("street") and not legal_forms(name.text)
    return points + 1.2 * registered + 1.0 * (reachable and points > 0) - 2.5 * inside_address


def _letterhead_points(sheet: Sheet, name: Name, rank: int, *, till_roll: bool) -> float:
    points = LETTERHEAD_POINTS[rank] if rank < len(LETTERHEAD_POINTS) else 0.0
    shown = name.cell.words[0].shown
    if not till_roll and shown and shown.top > WINDOW_DEPTH and not sheet.is_scanned(name.cell):
        points /= 2
    size = name.cell.size / sheet.body_size
    points += min(max(size - 1.1, 0) * 3, 1.0 if till_roll else 2.0) + 0.4 * name.cell.words[0].bold
    return points - 2 * sheet.phrase(name.cell).has("title") - 1.0 * name.text[0].islower()


def _names_in_titles(sheet: Sheet) -> Iterator[tuple[Name, float]]:
    """A heading may read "Example Widgets Invoice", and a signature "For Example Widgets"."""
    for cell in sheet.cells:
        terms = sheet.terms(cell)
        if len(terms) < 2:
            continue
        if sheet.row(cell) < 4 and terms[-1].concepts & {"invoice", "receipt"}:
            if name := name_at(sheet, cell, 0, terms[-1].start):
                yield name, 3.0
        elif signed := re.match(r"(?:for|©(?: ?\d{4})?) (?=[A-Z])", cell.text, re.I):
            if (name := name_at(sheet, cell, signed.end())) and name.text[0].isupper():
                yield name, 1.0


def _choose_vendor(sheet: Sheet, mentions: list[tuple[Name, float]], customer_keys: set[str]) -> Party | None:
    groups: dict[str, list[tuple[list[Name], float]]] = defaultdict(list)
    for name, points in mentions:
        parts = _with_continuations(sheet, name)
        groups[key_of(_spelled(parts))].append((parts, points))
    text = fold(sheet.text)
    domains = {re.sub(r"\W", "", part) for host in DOMAIN.findall(text) for part in host.split(".")}
    domains = {domain for domain in domains - set(WORDS["shared_domains"]) if len(domain) > 2} - {"com", "www"}
    prose = re.sub(r"[\W_]", "", re.sub(r"\S*(?:@|www\.|://)\S*", "", text))

    scores = {}
    for key, group in groups.items():
        best, *others = sorted((points for _, points in group), reverse=True)
        spellings = [_spelled(parts) for parts, _ in group]
        scores[key] = (
            best
            + 0.4 * max([*others, 0])
            + 3.0 * any(legal_forms(spelling) for spelling in spellings)
            + 1.2 * any(sheet.phrase(part.cell, part.start, part.end).has("trade") for part in group[0][0])
            + 2.5 * any(_matches_domain(key, spellings[0], domain) for domain in domains)
            + 0.7 * (len(key) > 4 and prose.count(key) > 1)
            - 6.0 * (key in customer_keys)
        )
    ranking = sorted((key for key in scores if scores[key] > 0), key=lambda key: -scores[key])
    if not ranking:
        return None
    winner = ranking[0]
    parts, _ = max(groups[winner], key=lambda entry: (bool(legal_forms(_spelled(entry[0]))), entry[1]))
    rival = next((key for key in ranking if key[:6] not in winner and winner[:6] not in key), None)
    is_close = rival is not None and scores[winner] - scores[rival] < CLEAR_LEAD
    certainty = 0.5 if is_close or scores[winner] < CLEAR_SCORE else min(0.6 + scores[winner] / 25, 1.0)
    place = sheet.place_over([part.cell.place(part.start, part.end) for part in parts])
    pick = Pick(_spelled(parts), place, certainty, _spelled(groups[rival][0][0]) if rival and is_close else None)
    names = [parts[-1], *(others[-1] for others, _ in groups[winner])]
    address = next((address for name in names if (address := _address_of(sheet, name))), None)
    return Party(pick, frozenset(cell for name in names for cell in sheet.block(name.cell)), address)


def _spelled(parts: list[Name]) -> str:
    return " ".join(" ".join(part.text for part in parts).split())


def _matches_domain(key: str, spelling: str, domain: str) -> bool:
    first_word = key_of(spelling.split()[0])
    return len(key) > 2 and (domain.startswith(key) or key.startswith(domain) or first_word == domain)


def _with_continuations(sheet: Sheet, name: Name) -> list[Name]:
    """On a narrow page a name wraps, or is spaced so widely that it falls into several cells."""
    parts = [name]
    while len(parts) < 3 and (before := _continued_from(sheet, parts[0])):
        parts.insert(0, before)
    while len(parts) < 3 and (after := _continued_in(sheet, parts[-1])):
        parts.append(after)
    return parts


def _continued_from(sheet: Sheet, name: Name) -> Name | None:
    left = next(iter(sheet.leftward(name.cell)), None)
    for other in (left, sheet.above(name.cell, 1)) if name.start == 0 else ():
        if other and (before := name_at(sheet, other)) and _continued_in(sheet, before) == name:
            return before
    return None


def _continued_in(sheet: Sheet, name: Name) -> Name | None:
    cell = name.cell
    if name.end < len(cell.text):
        return None
    right, below = sheet.right(cell), sheet.below(cell, 1)
    if right and sheet.is_scanned(cell) and right.box.left - cell.box.right < 2 * cell.size:
        return name_at(sheet, right)
    if below is None:
        return None
    forms = legal_forms(below.text)
    if forms and not key_of(below.text[: forms[-1].end()]) and not sheet.phrase(below).has("number", "registry"):
        return Name(below, 0, forms[-1].end())
    after = name_at(sheet, below)
    if after is None or legal_forms(name.text):
        return None
    # What is left of the second line without its legal form and its brackets is no name by itself.
    own_words = sheet.phrase(below, 0, min(forms[0].start(), (below.text + "(").index("("))).unknown if forms else 1
    is_open = name.text.endswith(("&", " AND")) or name.text.count("(") > name.text.count(")")
    return after if is_open or after.text.startswith("&") or not own_words else None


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


def _unlabelled_customer(sheet: Sheet, body: Collection[int], vendor: Party | None) -> Name | None:
    """On a letter, the recipient is the address above the items that is not the vendor's."""
    if vendor is None:
        return None
    vendor_key, body_start = key_of(vendor.name.value), min(body, default=len(sheet.lines))
    for cell in sheet.first_page:
        if sheet.row(cell) >= body_start:
            break
        name = name_at(sheet, cell)
        if not name or vendor_key[:6] in key_of(name.text) or may_be_address(sheet, cell):
            continue
        above, block = sheet.above(cell, 1), sheet.block(cell, 4)
        if above and above in vendor.cells and not is_address(sheet, above):
            continue
        if any(POSTCODE.search(line.text) and is_address(sheet, line) for line in block):
            if not vendor.address or block[0].text not in vendor.address.value:
                return name
    return None
