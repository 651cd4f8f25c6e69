"""What the name of a column in a bank's export says."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from interpretation.extractors.tables.vocabulary import MAX_NAME_LENGTH, PART_TIER, vocabulary, words_of
from interpretation.extractors.values.currencies import CODES, CURRENCY, WORD_LIKE_CODES

BRACKETS = re.compile(r"[(\[（].*?[)\]）]")
MONEY_ROLES = frozenset({"amount", "figure", "debit", "credit"})
OPPOSITES = {("debit", "credit"): "direction", ("recipient", "sender"): "counterparty"}


class Heading(NamedTuple):
    """`roles` has each role's tier. `currency` is the one that the name carries, as in "Amount (EUR)"."""

    roles: dict[str, int]
    currency: str | None = None


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    if len(name) > MAX_NAME_LENGTH:
        return Heading({})
    currency, bare = _without_currency(name)
    if currency and not re.search(r"\w", bare):
        return Heading({"figure": 0}, currency)
    plain = BRACKETS.sub(" ", bare)
    # The letters of a symbol such as R$ would run into the word before them.
    whole = bare if currency and "$" in currency else name
    # The name of a JSON member may have its parents' before it.
    spellings = (whole, bare, re.sub(r"\d+\s*$", "", plain), *_nested_spellings(name))
    roles = vocabulary("transactions").roles(*spellings)
    if min(roles.values(), default=PART_TIER) == PART_TIER and "other" not in roles:
        roles = _side_of_amount(plain) or _either_of(plain) or roles
    return Heading({} if _is_beside_the_point(name) else roles, currency)


def statement_header_score(cells: Sequence[str]) -> int:
    """How many of the cells name a statement's columns. 0 unless a date and an amount are among them."""
    known = [roles for cell in cells if cell and (roles := heading(cell).roles)]
    exact = sum(min(roles.values()) < PART_TIER for roles in known)
    dates = [roles for roles in known if "date" in roles or "value_date" in roles]
    amounts = [roles for roles in known if MONEY_ROLES & roles.keys()]
    return len(known) if dates and amounts and exact >= 2 else 0


def _without_currency(name: str) -> tuple[str | None, str]:
    """The currency in a name such as "Betrag in EUR" or "amount_usd", and the rest of the name."""
    match = re.search(rf"(?:\b(?:in|en|em|i|w|v) )?({CURRENCY})", name)
    # In a name that is all capitals, or all small letters, a code may be an ordinary word.
    if match and not (name.isupper() and match[1] in WORD_LIKE_CODES):
        return match[1], name.replace(match[0], " ")
    match = re.search(r"[ _(]([a-z]{3})\)?$", name, re.IGNORECASE)
    if match and match[1].upper() in CODES - WORD_LIKE_CODES:
        return match[1], name[: match.start()]
    return None, name


def _side_of_amount(name: str) -> dict[str, int]:
    """The role of a name such as "Amount out", which joins a word for an amount with one for debit or credit."""
    words = [vocabulary("transactions").roles(word) for word in words_of(name)]
    exact = [role for roles in words for role, tier in roles.items() if tier < PART_TIER]
    sides = [role for role in exact if role in ("debit", "credit")]
    return {sides[0]: 0} if len(words) == 2 and len(sides) == 1 and "amount" in exact else {}


def _either_of(name: str) -> dict[str, int]:
    """The role of a name such as "Payer/Beneficiary", or of one that is given in two languages."""
    halves = [vocabulary("transactions").roles(half) for half in re.split(r"/| or ", name)]
    known = [roles for roles in halves if min(roles.values(), default=PART_TIER) < PART_TIER]
    together = {role for roles in known for role in roles}
    for pair, role in OPPOSITES.items():
        if together.issuperset(pair):
            return {role: 0}
    return known[0] if known and len(halves) > 1 else {}


def _nested_spellings(name: str) -> tuple[str, ...]:
    parent, dot, child = name.rpartition(".")
    if not dot or " " in name or not child:
        return ()
    return (parent,) if child.lower() in ("value", "name") else (child,)


def _is_beside_the_point(name: str) -> bool:
    """Brackets may turn a known name into something else, as in "Amount (foreign currency)"."""
    return any("other" in vocabulary("transactions").roles(part) for part in BRACKETS.findall(name))
