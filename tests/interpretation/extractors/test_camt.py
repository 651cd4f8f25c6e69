import pytest

from interpretation.extractors import statements
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.standards import IBAN, camt, camt_entry

PARTIES = "<RltdPties><Dbtr><Nm>Payer</Nm></Dbtr><Cdtr><Pty><Nm>Payee</Nm></Pty></Cdtr></RltdPties>"
PAYMENT = f"<Refs><EndToEndId>E2E-1</EndToEndId></Refs>{PARTIES}<RmtInf><Ustrd>Rent</Ustrd><Ustrd>May</Ustrd></RmtInf>"


def rows(*entries):
    return extract(camt(*entries)).fields("transaction")


@pytest.mark.parametrize(
    ("message", "statement"),
    [("BkToCstmrAcctRpt", "Rpt"), ("BkToCstmrStmtV01", "Stmt"), ("BkToCstmrDbtCdtNtfctn", "Ntfctn")],
)
def test_an_entry_becomes_a_transaction_on_the_day_that_the_bank_wrote(message, statement):
    entry = camt_entry("-4.20", PAYMENT, extra="<AcctSvcrRef>B2024-0001</AcctSvcrRef>")
    result = extract(camt(entry, message=message, statement=statement))
    (fact,) = result.facts
    assert fact.fields == {
        "date": "2024-03-05",
        "value_date": "2024-03-06",
        "amount": "-4.20",
        "currency": "EUR",
        "account": IBAN,
        "description": "Rent May",
        "counterparty": "Payee",
        "reference": "E2E-1",
        "bank_id": "B2024-0001",
    }
    assert fact.evidence.keys() == fact.fields.keys()
    assert not result.notices


def test_a_batch_is_one_transaction_without_the_details_of_its_first_payment():
    other = PAYMENT.replace("Payee", "Another")
    (row,) = rows(camt_entry("-9.00", PAYMENT, other, extra="<AddtlNtryInf>Salaries</AddtlNtryInf>"))
    assert (row["amount"], row["description"]) == ("-9.00", "Salaries")
    assert not row.keys() & {"counterparty", "reference"}


def test_a_reversal_keeps_its_direction_and_names_the_original_payee():
    (row,) = rows(camt_entry("4.20", PAYMENT, extra="<RvslInd>true</RvslInd>"))
    assert (row["amount"], row["counterparty"]) == ("4.20", "Payee")


@pytest.mark.parametrize("status", ["PDNG", "<Cd>PDNG</Cd>"])
def test_pending_entries_are_left_out_with_a_notice(status):
    result = extract(camt(camt_entry("1.00", status=status), camt_entry("2.00", status="<Cd>BOOK</Cd>")))
    assert [row["amount"] for row in result.fields("transaction")] == ["2.00"]
    assert (result.codes, result.needs_review) == ({"ROW_SKIPPED"}, False)


@pytest.mark.parametrize(("closing", "codes"), [("-3.20", set()), ("3.20", {"TOTALS_DISAGREE"})])
def test_the_entries_must_lead_from_the_opening_to_the_closing_balance(closing, codes):
    assert extract(camt(camt_entry("-4.20"), balances=[("PRCD", "1.00"), ("CLBD", closing)])).codes == codes


@pytest.mark.parametrize(
    "ids", [["NOTPROVIDED"], ["NONREF"], ["0000000"], ["000001", "000002"], ["B2024-1", "B2024-1"]]
)
def test_placeholders_row_numbers_and_repeated_references_are_not_bank_ids(ids):
    found = rows(*(camt_entry("1.00", extra=f"<AcctSvcrRef>{value}</AcctSvcrRef>") for value in ids))
    assert [row.get("bank_id") for row in found] == [None] * len(ids)


def test_a_file_too_long_to_hold_gives_the_same_facts(monkeypatch):
    content = camt(*(camt_entry("1.00", extra=f"<AcctSvcrRef>B2024-{key}</AcctSvcrRef>") for key in "1231"))
    held = extract(content)
    monkeypatch.setattr(statements, "HELD_ENTRIES", 2)
    assert extract(content).facts == held.facts
    assert [row.get("bank_id") for row in held.fields("transaction")] == [None, "B2024-2", "B2024-3", None]


def test_a_statement_without_entries_is_a_document():
    assert extract(camt(), "march.xml").fields("document") == [{"title": "march.xml"}]


def test_the_number_of_entries_is_limited():
    with pytest.raises(NeotomaError) as raised:
        extract(camt(camt_entry("1.00"), camt_entry("2.00")), limits=Limits(rows=1))
    assert raised.value.code == Code.LIMIT_EXCEEDED
