"""Which column of a statement holds what, and whether a table is a statement at all."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from interpretation.extractors.tables.cell_values import cell_amount, lenient_readings
from interpretation.extractors.tables.cells import Kind, column_kind, kind_of, share
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.transactions.amount_choice import booked_amount
from interpretation.extractors.tables.transactions.directions import find_direction, kind_sign
from interpretation.extractors.tables.transactions.headings import heading
from interpretation.extractors.tables.vocabulary import PART_TIER, key_of
from interpretation.extractors.values.currencies import parse_currency

Indexes = tuple[int, ...]

# Shorter ids are row counters, which another export of the same account would use again.
MIN_BANK_ID_LENGTH = 6
CONTENT_TESTS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("date", "value_date"), lenient_readings),
    **dict.fromkeys(("amount", "figure", "debit", "credit", "balance", "fee"), cell_amount),
    "currency": parse_currency,
}
# Words in the header that only money on an account brings there.
BANKING_WORDS = re.compile(r"transa[ckz]|buchung|booking|posting|posted|iban|umsatz|取引|交易|거래")


@dataclass(frozen=True)
class StatementColumns:
    """Column indexes. Where there are several, a row's value comes from the first that has one.

    `descriptions` holds groups of columns that are joined. `signs` maps the direction column's marks to 1 or -1.
    `gross` and `fee` are as in `Booked`. `is_doubtful` tells that the columns were `guessed`, and on little.
    """

    dates: Indexes
    amount: int | None = None
    gross: int | None = None
    fee: int | None = None
    debit: int | None = None
    credit: int | None = None
    balance: int | None = None
    direction: int | None = None
    signs: dict[str, int] = field(default_factory=dict)
    value_date: int | None = None
    currency: int | None = None
    descriptions: tuple[Indexes, ...] = ()
    paid_to: Indexes = ()
    paid_by: Indexes = ()
    account: Indexes = ()
    reference: Indexes = ()
    bank_id: Indexes = ()
    status: Indexes = ()
    is_card: bool = False
    guessed: bool = False
    is_doubtful: bool = False

    @cached_property
    def money(self) -> Indexes:
        return tuple(index for index in (self.amount, self.debit, self.credit) if index is not None)

    def sign_of(self, mark: str) -> int:
        """1 or -1 for a value of the direction column, or 0 when it tells nothing."""
        return self.signs.get(mark.upper()) or kind_sign(mark)


class Roles:
    """The columns that may have each role, by their names and as far as their values agree."""

    def __init__(self, section: Section) -> None:
        self.tiers: defaultdict[str, dict[int, int]] = defaultdict(dict)
        for index, name in enumerate(section.header or ()):
            values = section.values(index)
            for role, tier in heading(name).roles.items() if index < len(section.columns) else ():
                test = CONTENT_TESTS.get(role)
                if role == "direction" and share(values, cell_amount) >= 0.5:
                    self.tiers["amount"][index] = PART_TIER
                elif not test or _holds(values, test) or (not values and role in ("debit", "credit")):
                    self.tiers[role][index] = tier
                elif role in ("debit", "credit") and tier == PART_TIER:
                    self.tiers["direction"][index] = tier
        if section.header and not self.all("date", "value_date"):
            self.tiers["date"] = dict.fromkeys(_unnamed_dates(section), PART_TIER)

    def all(self, *roles: str) -> Indexes:
        return tuple(index for role in roles for index in sorted(self.tiers[role], key=self.tiers[role].__getitem__))

    def best(self, *roles: str) -> int | None:
        return next(iter(self.all(*roles)), None)


def _holds(values: list[str], test: Callable[[str], object]) -> bool:
    """Under a short statement, the closing notes may outnumber the entries."""
    return share(values, test) >= (0.2 if values and test(values[0]) else 0.5)


def named_columns(section: Section, *, asked: bool, names_account: bool) -> StatementColumns | None:
    """None when the header does not make the table a statement. `names_account` is about the notes above it."""
    roles = Roles(section)
    dates = roles.all("date", "value_date")
    if not dates:
        return None
    amount, gross, fee = booked_amount(section, _amounts(section, roles), roles.best("fee"), roles.best("balance"))
    debit, credit = roles.best("debit"), roles.best("credit")
    if debit is None or credit is None:
        # Beside an amount, a lone column such as "Charges" is a detail of it.
        lone = roles.best("debit", "credit")
        keep = amount is None and lone is not None and (asked or bool(roles.all("balance", "description")))
        debit, credit = (debit, credit) if keep else (None, None)
    elif amount is not None and _is_detail(section, roles, amount, (debit, credit)):
        amount = gross = fee = None
    if amount is None and debit is None and credit is None:
        return None
    direction, signs = find_direction(section, roles.all("direction"), roles.all("kind"))
    parties = roles.all("counterparty")
    # Beside a column for the other party, a plain name is the holder's.
    names = () if parties else roles.all("name")
    columns = StatementColumns(
        dates=tuple(dict.fromkeys(dates)),
        amount=amount,
        gross=gross,
        fee=fee,
        debit=debit,
        credit=credit,
        balance=roles.best("balance"),
        direction=direction,
        signs=signs,
        value_date=roles.best("value_date"),
        currency=_currency(roles, amount),
        descriptions=_descriptions(section, roles),
        paid_to=(parties + roles.all("recipient") or roles.all("sender")) + names,
        paid_by=(parties + roles.all("sender") or roles.all("recipient")) + names,
        account=_own_account(section, roles, names_account=names_account),
        reference=roles.all("reference"),
        bank_id=tuple(index for index in roles.all("bank_id") if _are_ids(section.values(index))),
        status=roles.all("status"),
        is_card=bool(roles.all("card")),
    )
    return columns if asked or _is_statement(section, roles, columns, names_account=names_account) else None


def _amounts(section: Section, roles: Roles) -> Indexes:
    """The best first. Beside an amount in any currency, the one whose name carries a currency is what was charged."""
    tiers = roles.tiers["amount"]
    named = sorted(
        tiers,
        key=lambda index: (tiers[index], not heading(section.columns[index]).currency, -len(section.values(index))),
    )
    return (*named, *roles.all("figure"))


def _is_detail(section: Section, roles: Roles, amount: int, sides: Indexes) -> bool:
    """Whether the amount is a part of what the debit and credit columns hold, as in the lines of a batch."""
    if roles.tiers["amount"].get(amount, PART_TIER) < PART_TIER:
        return False
    date = roles.all("date", "value_date")[0]
    return all(
        any(row.cells[index] for index in sides) for row in section.sample if row.cells[amount] and row.cells[date]
    )


def _unnamed_dates(section: Section) -> Indexes:
    """The first column of dates under a name that is not known."""
    unknown = (index for index, name in enumerate(section.columns) if not heading(name).roles)
    return tuple(islice((index for index in unknown if column_kind(section.sample, index) is Kind.DATE), 1))


def _currency(roles: Roles, amount: int | None) -> int | None:
    """Of several, the one that follows the amount most closely."""
    after = amount or 0
    return min(roles.tiers["currency"], key=lambda index: abs(index - after - 0.25), default=None)


def _descriptions(section: Section, roles: Roles) -> tuple[Indexes, ...]:
    """Columns that differ by a number only, such as "Details 1" and "Details 2", are one text."""
    groups: defaultdict[str, list[int]] = defaultdict(list)
    for index in roles.all("description"):
        if index != roles.best("direction") and share(section.values(index), lambda v: kind_of(v) is Kind.TEXT) > 0:
            groups[re.sub(r"\d+$", "#", key_of(section.columns[index]))].append(index)
    ordered = sorted(groups.values(), key=lambda group: (roles.tiers["description"][group[0]], len(group) == 1))
    return tuple(map(tuple, ordered))


def _own_account(section: Section, roles: Roles, *, names_account: bool) -> Indexes:
    """An account number that follows the other party's name, and changes with it, is the other party's."""
    party = min(roles.all("counterparty", "recipient", "sender", "name"), default=len(section.columns))
    own = []
    for index in roles.all("account"):
        values = section.values(index)
        constant = len(set(values)) == 1 and len(values) > 2
        if roles.tiers["account"][index] != 1 or index < party or constant:
            own.append(index)
    return () if names_account else tuple(own)


def _are_ids(values: list[str]) -> bool:
    return len(set(values)) == len(values) and all(len(value) >= MIN_BANK_ID_LENGTH for value in values)


def _is_statement(section: Section, roles: Roles, columns: StatementColumns, *, names_account: bool) -> bool:
    """A date and a number are not enough: other columns must show that the number is money that moved."""
    amounts = [amount for value in section.values(columns.money[0]) if (amount := cell_amount(value))]
    has_text = bool(columns.descriptions or roles.all("counterparty", "recipient", "sender"))
    has_negatives = any(amount.value < 0 for amount in amounts)
    strong_signs = (
        columns.debit is not None and columns.credit is not None,
        columns.balance is not None,
        columns.direction is not None,
        names_account,
        bool(roles.all("amount")) and has_negatives,
    )
    weak_signs = (
        has_text,
        has_text and bool(roles.all("amount")),
        has_text and (has_negatives or any(amount.currency for amount in amounts)),
        bool(roles.all("security")),
        columns.currency is not None or bool(heading(section.columns[columns.money[0]]).currency),
        columns.value_date is not None,
        columns.gross is not None,
        bool(roles.all("account")),
        bool(columns.reference or columns.bank_id),
        any(BANKING_WORDS.search(name.lower()) for name in section.columns),
    )
    # Payment services list what was sold beside the running balance.
    doubts = min(len(roles.all("commerce")), 2 if columns.balance is None else 1)
    points = 2 * sum(strong_signs) + sum(weak_signs) - 2 * doubts
    # Among very many columns, a few weak signs turn up by chance.
    return points >= 2 + (0 if any(strong_signs) else len(section.columns) // 15)
