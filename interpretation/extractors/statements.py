"""What the bank statement formats share: which ids can be trusted, and the check of the balances."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain, islice

from interpretation.extractors.base import Finding, Notice
from interpretation.extractors.draft import Draft, Found, bare_document, encoding_notices
from interpretation.readers.limits import check_row_count
from interpretation.readers.whole_text import TextReading

# What banks write in a required field that they have no value for.
PLACEHOLDER = re.compile(
    r"[\W0]*|no(?:n|t)?\W*(?:ref(?:erence)?|provided|available)|none|null|n/?a|[a-z]ref\+", re.IGNORECASE
)
SHORTEST_ID = 4
HELD_ENTRIES = 10_000


def transactions(entries: Callable[[], Iterator[Draft | Notice]], reading: TextReading) -> Iterator[Finding]:
    """Only the whole file shows which ids are unique, so one that is too long to hold is read twice."""
    yield from encoding_notices(reading.encoding)
    limit = reading.file.limits.rows
    first_pass = entries()
    held = list(islice(first_pass, HELD_ENTRIES))
    ids = (_id_of(entry) for entry in chain(held, first_pass) if isinstance(entry, Draft))
    id_counts = Counter(islice(ids, limit + 1))
    entry_count = id_counts.total()
    check_row_count(entry_count, reading.file.limits, "entries")
    number = facts = 0
    for entry in held if len(held) < HELD_ENTRIES else entries():
        if isinstance(entry, Notice):
            yield entry
            continue
        number += 1
        if "date" not in entry.fields and "amount" not in entry.fields:
            yield Notice("ROW_SKIPPED", f"No date and no amount can be read in {entry.where}. Add it by hand.")
            continue
        if id_counts[_id_of(entry)] > 1 or not _is_id(entry.fields.get("bank_id", ""), entry_count):
            entry.fields.pop("bank_id", None)
            entry.evidence.pop("bank_id", None)
        facts += 1
        yield entry.fact(f"entry:{number}")
    if not facts:
        yield bare_document(reading.file.file_name, "Bank statement")


def first_reference(*candidates: Found | None) -> Found | None:
    """The first that is more than a placeholder."""
    return next(
        (found for found in candidates if found and found.value and not PLACEHOLDER.fullmatch(found.value)), None
    )


def signed(amount: Decimal, *, debit: bool) -> str:
    return f"{-amount if debit else amount:f}"


def check_balance(statement: str, opening: Decimal | None, moved: Decimal, closing: Decimal | None) -> Iterator[Notice]:
    if opening is not None and closing is not None and opening + moved != closing:
        yield Notice(
            "TOTALS_DISAGREE",
            f"In {statement}, the opening balance {opening:f} and the entries come to {opening + moved:f}, but the "
            f"closing balance is {closing:f}. Entries may be missing: export the statement again.",
        )


def _id_of(entry: Draft) -> tuple[str | None, str | None]:
    return entry.fields.get("account"), entry.fields.get("bank_id")


def _is_id(value: str, entry_count: int) -> bool:
    """A word or a row number comes back in the next file, where it would merge two different entries."""
    is_row_number = value.isdecimal() and len(value.lstrip("0")) <= len(str(entry_count))
    return len(value) >= SHORTEST_ID and any(map(str.isdigit, value)) and not is_row_number
