"""Signs for amounts that have none, or have them the other way round."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from interpretation.extractors.tables.skipped import Reason
from interpretation.extractors.tables.transactions.balances import Step, best_fit
from interpretation.extractors.tables.transactions.columns import StatementColumns
from interpretation.extractors.tables.transactions.entries import Entry
from interpretation.extractors.tables.vocabulary import key_of, phrases


def purchases_are_positive(
    sample: Sequence[Entry], columns: StatementColumns, *, newest_first: bool | None
) -> str | None:
    """Card issuers may write what is spent as positive. Gives the sign of that, as part of a sentence.

    `newest_first` is the order that the dates show, if they do.
    """
    entries = [(entry.amount, entry) for entry in sample if entry.amount]
    if len(columns.money) > 1 or columns.amount is None or sum(amount > 0 for amount, _ in entries) < len(entries) / 2:
        return None
    if columns.direction is not None:
        marked = [amount * columns.sign_of(entry.row.cells[columns.direction]) for amount, entry in entries]
        return "the kinds of the entries say so" if any(marked) and max(marked) <= 0 else None
    steps = [Step(-amount, entry.balance) for amount, entry in entries]
    negatives = [entry for amount, entry in entries if amount < 0]
    # A column of the balance before each entry fits as well, but against the order of the dates.
    if negatives and (fit := best_fit(steps, signed=True)) and newest_first in (None, fit.newest_first):
        return "the balance falls by them"
    texts = [key_of(entry.row.cells[group[0]]) for entry in negatives for group in columns.descriptions[:1]]
    if any(phrase in text for text in texts for phrase in phrases("card_payments")):
        return "the payment of the card's bill is negative"
    return "this is a card's statement" if columns.is_card and len(negatives) < len(entries) / 2 else None


def negated(entries: Iterable[Entry]) -> Iterator[Entry]:
    for entry in entries:
        if entry.amount:
            entry.amount = -entry.amount
        yield entry


def signed_by_balance(entries: Iterable[Entry], *, newest_first: bool) -> Iterator[Entry]:
    """The oldest entry stays undirected, unless a row states the opening balance."""
    previous: Entry | None = None
    for entry in entries:
        if entry.reason not in (None, Reason.BALANCE):
            yield entry
            continue
        if previous:
            older, newer = (entry, previous) if newest_first else (previous, entry)
            _direct(newer, _stated_balance(older))
            yield previous
        previous = entry
    if previous:
        yield previous


def _stated_balance(entry: Entry) -> Decimal | None:
    return entry.amount if entry.balance is None and entry.reason is Reason.BALANCE else entry.balance


def _direct(entry: Entry, balance_before: Decimal | None) -> None:
    if entry.directed or entry.reason or entry.amount is None or entry.balance is None or balance_before is None:
        return
    change = entry.balance - balance_before
    if abs(change) == entry.amount:
        entry.amount, entry.directed = entry.amount.copy_sign(change), True
