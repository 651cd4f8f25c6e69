"""One transaction for each booked entry of a CAMT file. A batch is one entry, as it is on the account."""

from collections.abc import Iterator
from decimal import Decimal

from interpretation.extractors.base import Finding, Notice, Options
from interpretation.extractors.draft import Draft, Found, joined
from interpretation.extractors.statements import check_balance, first_reference, signed, transactions
from interpretation.extractors.xml_values import code_at, currency_at, date_at, decimal_at, number, text_at
from interpretation.readers.camt import ENTRY, CamtReading
from interpretation.readers.xml import Element

UNBOOKED = ("PDNG", "INFO", "FUTR")
OPENING_BALANCES = ("OPBD", "PRCD")
CLOSING_BALANCES = ("CLBD",)
REFERENCES = ("RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Strd/CdtrRefInf/CdtrRef", "Refs/EndToEndId", "Refs/ChqNb")


def extract(reading: CamtReading, options: Options) -> Iterator[Finding]:
    return transactions(lambda: _entries(reading), reading)


def _entries(reading: CamtReading) -> Iterator[Draft | Notice]:
    moved, unbooked, statement_number = Decimal(0), 0, 1
    for element in reading.elements():
        statement = f"statement {statement_number}"
        if element.name != ENTRY:
            if unbooked:
                message = f"Entries of {statement} that are not booked yet were left out: {unbooked}."
                yield Notice("ROW_SKIPPED", message, review=False)
            opening, closing = _balance(element, OPENING_BALANCES), _balance(element, CLOSING_BALANCES)
            yield from check_balance(statement, opening, moved, closing)
            moved, unbooked, statement_number = Decimal(0), 0, statement_number + 1
        elif element.find_text("Sts/Cd", "Sts/Prtry", "Sts").upper() in UNBOOKED:
            unbooked += 1
        else:
            draft = _transaction(element, f"entry {element.position} of {statement}")
            moved += Decimal(draft.fields.get("amount", 0))
            yield draft


def _transaction(entry: Element, where: str) -> Draft:
    draft = Draft("transaction", where)
    details = entry.find_all("NtryDtls/TxDtls") or entry.find_all("TxDtls")
    # The details of one payment out of a batch do not describe the entry.
    payment = details[0] if len(details) == 1 else None
    value_date = date_at(entry, "ValDt/Dt", "ValDt/DtTm")
    draft.set("date", date_at(entry, "BookgDt/Dt", "BookgDt/DtTm") or value_date)
    draft.set("value_date", value_date)
    draft.set("amount", _amount(entry))
    draft.set("currency", currency_at(entry, "Amt/@Ccy") or currency_at(entry.parent, "Acct/Ccy"))
    draft.set("account", code_at(entry.parent, "Acct/Id/IBAN", "Acct/Id/*/Id", "Acct/Id/*"))
    draft.set("description", _description(entry, payment))
    draft.set("counterparty", _counterparty(entry, details))
    references = [text_at(payment, path) for path in REFERENCES]
    draft.set("reference", first_reference(*references, text_at(entry, "NtryDtls/Btch/PmtInfId")))
    draft.set("bank_id", first_reference(text_at(entry, "AcctSvcrRef"), text_at(payment, "Refs/AcctSvcrRef")))
    if entry.find_text("CdtDbtInd").upper() not in ("CRDT", "DBIT"):
        draft.flag("AMBIGUOUS_SIGN", f"Nothing says whether {where} is money in or out. Check its sign.", "amount")
    return draft


def _amount(element: Element) -> Found | None:
    """A reversal's indicator already gives the direction in which it was booked."""
    found = decimal_at(element, "Amt")
    if found is None or (amount := number(found)) is None:
        return found
    debit = element.find_text("CdtDbtInd").upper() == "DBIT"
    return Found(signed(abs(amount), debit=True) if debit else found.value, found.place)


def _balance(statement: Element, codes: tuple[str, ...]) -> Decimal | None:
    balances = {balance.find_text("Tp/CdOrPrtry/Cd", "Tp/Cd"): balance for balance in statement.find_all("Bal")}
    return next((number(_amount(balances[code])) for code in codes if code in balances), None)


def _description(entry: Element, payment: Element | None) -> Found | None:
    lines = payment.find_all("RmtInf/Ustrd") if payment else []
    return (
        joined(map(text_at, lines), " ", entry.source)
        or text_at(payment, "RmtInf/Strd/AddtlRmtInf", "AddtlTxInf")
        or text_at(entry, "AddtlNtryInf")
    )


def _counterparty(entry: Element, details: list[Element]) -> Found | None:
    """A payment that comes back keeps the roles of the original, so the other party is then on the other side."""
    debit = entry.find_text("CdtDbtInd").upper() == "DBIT"
    reversal = entry.find_text("RvslInd").lower() in ("true", "1")
    names = []
    for payment in details:
        role = "Cdtr" if debit != (reversal or payment.find("RtrInf") is not None) else "Dbtr"
        names.append(text_at(payment.find(f"RltdPties/{role}"), "Nm", "Pty/Nm", "Agt/FinInstnId/Nm"))
    return names[0] if len({name.value if name else None for name in names}) == 1 else None
