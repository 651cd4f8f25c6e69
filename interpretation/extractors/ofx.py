"""Transactions from OFX: those of bank and card statements, and what moves cash in investment statements."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from interpretation.extractors.base import Finding, Notice, Options
from interpretation.extractors.draft import Draft, Found, joined
from interpretation.extractors.statements import first_reference, transactions
from interpretation.extractors.values.amounts import ambiguous_number, decimal_mark, money, parse_amount
from interpretation.extractors.values.dates import parse_date
from interpretation.extractors.xml_values import leading_date
from interpretation.readers.ofx import OfxReading, Tag

STATEMENTS = ("STMTRS", "CCSTMTRS", "INVSTMTRS", "LOANSTMTRS")
TRADES = tuple(side + kind for side in ("BUY", "SELL") for kind in ("DEBT", "MF", "OPT", "OTHER", "STOCK"))
ENTRIES = ("STMTTRN", "LOANSTMTTRN", *TRADES, "INCOME", "INVEXPENSE", "MARGININTEREST", "RETOFCAP")
WITHOUT_CASH = ("REINVEST", "TRANSFER", "SPLIT", "CLOSUREOPT", "JRNLFUND", "JRNLSEC")
# Any of these ends an entry that lacks its end tag.
ENTRY_ENDS = frozenset((*ENTRIES, *STATEMENTS, *WITHOUT_CASH, *(f"/{name}" for name in ENTRIES))) | {
    "/BANKTRANLIST",
    "/INVTRANLIST",
    "/INVBANKTRAN",
    "LEDGERBAL",
    "/OFX",
}
LEFT_OUT = {("STMTTRNP",): "Entries that are not booked yet", WITHOUT_CASH: "Entries that move no cash in or out"}
AMOUNT = re.compile(r"<(?:TRNAMT|TOTAL)>([^<]*)", re.IGNORECASE)


@dataclass
class Entry:
    """The first value of each tag, in the entry and in the statement around it."""

    kind: str
    statement: dict[str, Tag]
    tags: dict[str, Tag] = field(default_factory=dict)

    def found(self, name: str) -> Found | None:
        tag = self.tags.get(name) or self.statement.get(name)
        return Found(tag.value, tag.place) if tag and tag.value else None

    def text(self, name: str) -> str:
        return self.tags[name].value if name in self.tags else ""


def extract(reading: OfxReading, options: Options) -> Iterator[Finding]:
    amounts = AMOUNT.findall(reading.source)
    mark = decimal_mark((amount.strip(" +\r\n") for amount in amounts), options.locale)
    has_signs = any("-" in amount for amount in amounts)

    def drafts() -> Iterator[Draft | Notice]:
        number = 0
        for entry in _entries(reading):
            if isinstance(entry, Notice):
                yield entry
                continue
            number += 1
            draft = _transaction(entry, f"entry {number}", reading.source)
            _set_amount(draft, entry, mark, has_signs=has_signs)
            yield draft

    return transactions(drafts, reading)


def _entries(reading: OfxReading) -> Iterator[Entry | Notice]:
    statement: dict[str, Tag] = {}
    entry: Entry | None = None
    seen: Counter[str] = Counter()
    for tag in reading.tags():
        seen[tag.name] += 1
        if entry and tag.name in ENTRY_ENDS:
            yield entry
            entry = None
        if tag.name in STATEMENTS:
            statement = {}
        elif tag.name in ENTRIES:
            entry = Entry(tag.name, statement)
        elif entry:
            # An account inside an entry is the other side of a transfer.
            if tag.name != "ACCTID" and not entry.text(tag.name):
                entry.tags[tag.name] = tag
        elif tag.name in ("CURDEF", "ACCTID", "LOANACCTID"):
            statement.setdefault(tag.name, tag)
    if entry:
        yield entry
    for names, entries in LEFT_OUT.items():
        if count := sum(seen[name] for name in names):
            yield Notice("ROW_SKIPPED", f"{entries} were left out: {count}.", review=False)
    if seen["/OFX"] < seen["OFX"]:
        yield Notice("FILE_TRUNCATED", "The file ends before </OFX>, so entries may be missing. Download it again.")


def _transaction(entry: Entry, where: str, source: str) -> Draft:
    draft = Draft("transaction", where)
    draft.set("date", _date(entry.found("DTPOSTED") or entry.found("DTUSER") or entry.found("DTTRADE")))
    draft.set("value_date", _date(entry.found("DTAVAIL") or entry.found("DTSETTLE")))
    # Under CURRENCY the amount is in that currency. Under ORIGCURRENCY it has been converted already.
    currency = ("CURRENCY" in entry.tags and entry.found("CURSYM")) or entry.found("CURDEF")
    if currency and re.fullmatch(r"[A-Za-z]{3}", currency.value or ""):
        draft.set("currency", Found(str(currency.value).upper(), currency.place))
    draft.set("account", entry.found("ACCTID") or entry.found("LOANACCTID"))
    name = entry.found("EXTDNAME") or entry.found("NAME")
    draft.set("counterparty", name)
    draft.set("description", _description(name, entry.found("MEMO"), source))
    draft.set("reference", first_reference(entry.found("CHECKNUM"), entry.found("REFNUM")))
    draft.set("bank_id", first_reference(entry.found("FITID")))
    if (corrected := entry.text("CORRECTFITID")) not in ("", entry.text("FITID")):
        action = "withdraws" if entry.text("CORRECTACTION").upper() == "DELETE" else "replaces"
        draft.flag("ENTRY_CORRECTED", f"The bank {action} its entry {corrected!r} with {where}. Check both.")
    return draft


def _set_amount(draft: Draft, entry: Entry, mark: str | None, *, has_signs: bool) -> None:
    tag = entry.tags.get("TRNAMT") or entry.tags.get("TOTAL")
    if tag is None or not tag.value:
        return
    # OFX has no thousands marks, so a full stop is decimal unless the file shows that it breaks the rule.
    parsed = parse_amount(tag.value, mark if "," in tag.value else ".")
    draft.set("amount", Found(money(parsed.value) if parsed else None, tag.place))
    if parsed and parsed.alternative is not None:
        draft.notices.append(ambiguous_number(tag.value, parsed, f"in {draft.where}", "amount"))
    is_debit = entry.kind.startswith("BUY") or (not has_signs and entry.text("TRNTYPE").upper() == "DEBIT")
    if parsed and parsed.value > 0 and is_debit:
        message = (
            f"In {draft.where}, a debit of {tag.value} has no minus sign and was read as money in. Check its sign."
        )
        draft.flag("AMBIGUOUS_SIGN", message, "amount")


def _date(found: Found | None) -> Found | None:
    """The day in the bank's own time zone. One in a local form counts if it has only one reading."""
    if found is None:
        return None
    day = leading_date(found.value or "")
    if day is None and (local := parse_date(found.value or "")) and not local.alternative:
        day = local.value.isoformat()
    return Found(day, found.place)


def _description(name: Found | None, memo: Found | None, source: str) -> Found | None:
    """NAME holds 32 characters, so MEMO often repeats it in full."""
    if name and memo and str(memo.value).startswith(str(name.value)):
        return memo
    return joined((name, memo), " ", source)
