"""Joins the parts of a name that wraps on a narrow page, or is spaced so widely that it falls into several cells."""

import re

from interpretation.extractors.pages.names import (
    REGISTRATION_NUMBER,
    Name,
    key_of,
    legal_forms,
    may_be_address,
    name_at,
    respaced,
)
from interpretation.extractors.pages.sheet import Sheet

MOST_PARTS = 3


def whole_name(sheet: Sheet, name: Name) -> list[Name]:
    """The same parts, whichever of them is given."""
    parts = [name]
    while len(parts) < MOST_PARTS and (before := _continued_from(sheet, parts[0])):
        parts.insert(0, before)
    while len(parts) < MOST_PARTS and (after := _continued_in(sheet, parts[-1])):
        parts.append(after)
    return parts


def spelled(parts: list[Name]) -> str:
    return respaced(" ".join(part.text for part in parts))


def _continued_from(sheet: Sheet, name: Name) -> Name | None:
    left = next(iter(sheet.leftward(name.cell)), None)
    for other in (left, sheet.above(name.cell, 1)) if name.start == 0 else ():
        if other and (before := name_at(sheet, other)) and _continued_in(sheet, before) == name:
            return before
    return None


def _continued_in(sheet: Sheet, name: Name) -> Name | None:
    cell = name.cell
    if name.end < len(cell.text) or not name.is_legible:
        return None
    right, below = sheet.right(cell), sheet.below(cell, 1)
    if right and sheet.is_scanned(cell) and right.box.left - cell.box.right < 2 * cell.size:
        return name_at(sheet, right)
    if below is None:
        return None
    forms = legal_forms(below.text)
    if (
        forms
        and not key_of(below.text[: forms[-1].end()])
        and re.match(r"\W*(?:$|\d|\()", below.text[forms[-1].end() :])
    ):
        return Name(below, 0, forms[-1].end())
    after = None if may_be_address(sheet, below) and not forms else name_at(sheet, below)
    return after if after and not legal_forms(name.text) and _need_each_other(sheet, name, after) else None


def _need_each_other(sheet: Sheet, first: Name, second: Name) -> bool:
    """Whether either line is no name by itself."""
    if (
        first.text.endswith(("&", " AND"))
        or second.text.startswith("&")
        or first.text.count("(") > first.text.count(")")
    ):
        return True
    forms = legal_forms(second.text)
    # Brackets by themselves hold a branch or a former name.
    if second.text.startswith("(") and not forms:
        return False
    ends = [form.start() for form in forms] + [at for at in [second.text.find("(")] if at >= 0]
    if not ends and first.is_generic(sheet):
        # "Store 12" is a branch, and what stands under a larger line is its slogan.
        is_alike = first.cell.size < 1.4 * second.cell.size and not re.search(r"\d", first.text + second.cell.text)
        return is_alike and not second.is_generic(sheet)
    if not ends:
        return _is_one_heading(sheet, first, second)
    head = sheet.phrase(second.cell, second.start, second.start + min(ends))
    return not head.unknown and (not head.concepts or head.has("trade"))


def _is_one_heading(sheet: Sheet, first: Name, second: Name) -> bool:
    """Two lines of one size at the top, of which the second names the trade. A list of trades is a slogan."""
    smaller, larger = sorted((first.cell.size, second.cell.size))
    if sheet.row(first.cell) > 3 or larger > 1.2 * smaller or second.text != second.cell.text:
        return False
    if _is_last_word(sheet, first, second):
        return True
    is_alike = first.text.isupper() == second.text.isupper() and not re.search(r"[&,/]", second.text)
    is_wanting = not sheet.phrase(first.cell).has("trade") or " " not in second.text
    return is_alike and second.is_generic(sheet) and is_wanting


def _is_last_word(sheet: Sheet, first: Name, second: Name) -> bool:
    """One word in capitals between a long name and its registration number is what did not fit the line."""
    below = sheet.below(second.cell, 1)
    is_registered = below is not None and REGISTRATION_NUMBER.search(below.text) is not None
    is_left_over = " " not in second.text and first.text.count(" ") > 1
    return is_registered and is_left_over and (first.text + second.text).isupper()
