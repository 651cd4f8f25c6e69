"""Signs for amounts that have none, from the way in which the balance moves."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from interpretation.extractors.tables.skipped import Reason
from interpretation.extractors.tables.transactions.entries import Entry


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
