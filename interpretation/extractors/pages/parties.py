"""Who issued a bill, and to whom. The names under labels are found first, so that a customer cannot win as vendor."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import takewhile

from interpretation.extractors.pages.dates import contains_date
from interpretation.extractors.pages.logo import checked_against_logo
from interpretation.extractors.pages.names import (
    POSTCODE,
    Name,
    is_address,
    key_of,
    legal_forms,
    may_be_address,
    name_at,
)
from interpretation.extractors.pages.sheet import Phrase, Pick, Sheet
from interpretation.extractors.pages.vendor import (
    CELLS_SEARCHED,
    NAMED_AS_SELLER,
    Party,
    choose_vendor,
    names_in_titles,
    placed_names,
)
from interpretation.readers.layout import Cell

ROLES = ("seller", "from", "payee", "buyer", "ship_to", "welcome", "firm")
# A label names a party only if it says no more than this: "Customer no." and "Total to pay" do not.
ROLE_COMPANIONS = frozenset({*ROLES, "name", "filler", "invoice", "title", "description", "greeting", "attention"})
# "From" may also head a journey or a period, and on a carrier's bill the shipper is the customer.
ROLE_POINTS = {"seller": NAMED_AS_SELLER, "from": 6.0, "payee": 3.5, "welcome": 3.0, "firm": 3.5}


@dataclass(frozen=True)
class Parties:
    vendor: Party | None
    customer: Party | None


def find_parties(sheet: Sheet, body: Collection[int], *, is_receipt: bool) -> Parties:
    """`body` holds the rows of the items and totals, where a name is that of a product."""
    is_scanned = sheet.is_scanned(sheet.first_page[-1])
    till_roll = is_receipt and is_scanned
    labelled = list(_labelled_names(sheet, body))
    addressed = [(role, name) for role, name in labelled if role in ("buyer", "ship_to")]
    sellers = {name.cell for role, name in labelled if role in ("seller", "from")}
    taken = {cell for _, name in addressed for cell in _address_block(sheet, name.cell)} - sellers

    # "Company:" is said of either party.
    mentions = [
        (name, ROLE_POINTS[role])
        for role, name in labelled
        if role in ROLE_POINTS and (role != "firm" or name.cell not in taken)
        if role != "from" or not _is_in_timetable(sheet, name)
    ]
    mentions += placed_names(sheet, body, taken, till_roll=till_roll)
    mentions += names_in_titles(sheet)
    customer_keys = {key_of(name.text) for _, name in addressed}
    vendor = choose_vendor(sheet, mentions, customer_keys)
    if not is_scanned:
        is_alone = not (is_receipt or addressed) and _unlabelled_customer(sheet, body, vendor) is None
        vendor = checked_against_logo(sheet, vendor, mentions, customer_keys, is_alone=is_alone)

    customer = next((name for role, name in addressed if role == "buyer"), None)
    if customer is None and not till_roll:
        customer = _unlabelled_customer(sheet, body, vendor)
    if customer is None:
        return Parties(vendor, None)
    cells = frozenset({*taken, customer.cell, *sheet.block(customer.cell)} - (vendor.cells if vendor else set()))
    return Parties(vendor, Party(Pick(customer.text, customer.place), cells))


def _is_in_timetable(sheet: Sheet, name: Name) -> bool:
    """A place of departure stands in a row with its destination and a date, and has no address under it."""
    line = sheet.lines[sheet.row(name.cell)]
    has_address = any(may_be_address(sheet, cell) or "@" in cell.text for cell in sheet.block(name.cell, 3))
    is_row = len(line) > 3 and any(contains_date(cell.text) for cell in line)
    return is_row and not has_address and not legal_forms(name.text)


def _address_block(sheet: Sheet, cell: Cell) -> list[Cell]:
    block = takewhile(lambda below: not sheet.phrase(below).has("seller", "payee"), sheet.block(cell, 5))
    return [cell, *block]


def _labelled_names(sheet: Sheet, body: Collection[int]) -> Iterator[tuple[str, Name]]:
    """A contact person comes last, as the customer's name only where there is no other."""
    labels = [label for cell in sheet.cells for label in sheet.labels(cell)]
    # Whoever issues a bill on behalf of another is only an agent.
    agents = {label.cell for label in labels if label.has("principal")}
    labels = [label for label in labels if label.has("principal") or label.cell not in agents]
    slips = (sheet.row(label.cell) for label in labels if label.has("remittance"))
    slip_row = min((row for row in slips if row > min(body, default=row)), default=len(sheet.lines))
    for label in sorted(labels, key=lambda label: label.has("attention")):
        role, end = _role_of(sheet, label) or ("", 0)
        # The slip that goes back with the payment is addressed to the vendor.
        if role == "buyer" and label.concepts == {"buyer", "addressee"} and sheet.row(label.cell) > slip_row:
            role = "payee"
        is_wanted = role == "seller" or (role and sheet.row(label.cell) not in body)
        above = sheet.above(label.cell, 1) if is_wanted and label.has("attention") else None
        if is_wanted and (name := (name_at(sheet, above) if above else None) or _name_after(sheet, label.cell, end)):
            yield role, name


def _role_of(sheet: Sheet, label: Phrase) -> tuple[str, int] | None:
    """The role that a label gives, and where the name may begin."""
    cell = label.cell
    terms = sheet.terms_of(label)
    role_term = next((term for term in terms if not term.concepts.isdisjoint(ROLES)), None)
    if role_term is None:
        return None
    role = next(role for role in ROLES if role in role_term.concepts)
    written, rest = cell.text[role_term.start : role_term.end], cell.text[label.end :].lstrip(" .)")
    stands_alone = label.start == 0 and (not rest or rest[0] in ":：/(")
    if stands_alone and all(term.concepts & ROLE_COMPANIONS for term in terms):
        return role, cell.text.find(":", label.end) + 1 or (label.end if not rest else len(cell.text))
    # "Sold by" names a party even inside a sentence, while "to" and "from" do not.
    is_phrase = (len(written) > 4 and bool(re.search(r"[ .]", written))) or label.has("principal")
    if is_phrase and role != "firm" and (role != "buyer" or role_term.start == 0):
        return role, role_term.end
    return None


def _name_after(sheet: Sheet, cell: Cell, start: int) -> Name | None:
    if cell.text[start:].strip(" :：.)"):
        return name_at(sheet, cell, start)
    right, below = sheet.right(cell), sheet.below(cell, 3.2) or sheet.facing(cell, 1)
    # In a column of labels each value stands to the right, however far.
    is_form = all(label and label.text.endswith(":") for label in (cell, below or sheet.above(cell, 1)))
    beside = right and (is_form or right.box.left - cell.box.right < 9 * cell.size)
    if right and beside and not sheet.phrase(right).has(*ROLES) and (name := name_at(sheet, right)):
        return name
    for other in [below, *sheet.block(below, 3)] if below else []:
        label = next(sheet.labels(other), None)
        if label and label.start == 0 and label.has("buyer") and sheet.phrase(cell).has("seller", "from"):
            return None
        names_it = label and label.start == 0 and label.has("name", "buyer") and not label.has("number")
        name = (_name_on_line(sheet, label) if label and names_it else None) or name_at(sheet, other)
        if name or may_be_address(sheet, other):
            return _with_dash(name) if name else None
    return None


def _with_dash(name: Name) -> Name:
    """In a letterhead a slogan follows a dash, but the line under a label is all name."""
    goes_on = re.fullmatch(r" [-–] [A-Z][^\d,]{1,30}", name.cell.text[name.end :]) and not legal_forms(name.text)
    return Name(name.cell, name.start, len(name.cell.text)) if goes_on else name


def _name_on_line(sheet: Sheet, label: Phrase) -> Name | None:
    rest, right = label.cell.text[label.end :].strip(), sheet.right(label.cell)
    if rest.strip(":"):
        return name_at(sheet, label.cell, label.end) if rest.startswith(":") else None
    return name_at(sheet, right) if right and rest else None


def _unlabelled_customer(sheet: Sheet, body: Collection[int], vendor: Party | None) -> Name | None:
    """On a letter, the recipient is the address above the items that is not the vendor's."""
    if vendor is None:
        return None
    vendor_key, body_start = key_of(vendor.name.value), min(body, default=len(sheet.lines))
    for cell in sheet.first_page[:CELLS_SEARCHED]:
        if sheet.row(cell) >= body_start:
            break
        name = name_at(sheet, cell)
        if not name or vendor_key[:6] in key_of(name.text) or may_be_address(sheet, cell):
            continue
        above, block = sheet.above(cell, 1), sheet.block(cell, 4)
        if above and (above in vendor.cells or key_of(above.text) == vendor_key) and not is_address(sheet, above):
            continue
        has_town = any(POSTCODE.search(line.text) and is_address(sheet, line) for line in block)
        has_street = bool(block) and is_address(sheet, block[0]) and cell not in vendor.cells
        if (has_town or has_street) and (not vendor.address or block[0].text not in vendor.address.value):
            return name
    return None
