import re

import pytest

from tests.support.extraction import extract
from tests.support.standards import ofx

ENTRY = (
    "<TRNTYPE>DEBIT\n<DTPOSTED>20240305233000.000[-5:EST]\n<TRNAMT>-4.20\n<FITID>2024030501\n<CHECKNUM>77\n"
    "<NAME>Café A&amp;B\n<MEMO>Lunch &copy tea"
)
ROW = {
    "date": "2024-03-05",
    "amount": "-4.20",
    "currency": "USD",
    "account": "000123",
    "counterparty": "Café A&B",
    "description": "Café A&B Lunch &copy tea",
    "reference": "77",
    "bank_id": "2024030501",
}


def as_xml(sgml):
    body = re.sub(r"<(\w+)>([^<\n]+)", r"<\1>\2</\1>", sgml[sgml.index("<OFX>") :])
    return f'<?xml version="1.0"?>\n<?OFX OFXHEADER="200"?>\n{body}'


def rows(*entries, **options):
    return extract(ofx(*entries), **options).fields("transaction")


@pytest.mark.parametrize(
    "content",
    [
        ofx(ENTRY).encode("cp1252"),
        ofx(ENTRY, statement="CCSTMTRS").replace("\n", "\r"),
        ofx(ENTRY, statement="INVSTMTRS").replace("\n", ""),
        ofx(ENTRY).replace("</STMTTRN>", ""),
        re.sub(r"</?\w+>", lambda tag: tag[0].lower(), ofx(ENTRY)),
        as_xml(ofx(ENTRY)).encode("utf-16"),
        as_xml(ofx(ENTRY)).replace("Café A&amp;B", "<![CDATA[Café A&B]]>"),
        "HTTP/1.1 200 OK\nContent-Type: application/x-ofx\n\n" + ofx(ENTRY),
    ],
    ids=["sgml", "card", "one line", "no end tag", "lower case", "xml", "cdata", "response headers"],
)
def test_every_dialect_gives_the_same_transaction(content):
    result = extract(content)
    assert (result.fields("transaction"), result.notices) == ([ROW], [])
    assert result.facts[0].evidence.keys() == ROW.keys()


def test_the_declared_code_page_is_used():
    content = ofx("<DTPOSTED>20240305<TRNAMT>1.00<NAME>Пример", charset="1251").encode("cp1251")
    assert extract(content).facts[0].fields["counterparty"] == "Пример"


@pytest.mark.parametrize(
    ("written", "amount"), [("-4,20", "-4.20"), ("+0001.500", "1.500"), ("1,234.50", "1234.50"), ("-.5", "-0.5")]
)
def test_amounts_are_read_in_the_forms_that_banks_write(written, amount):
    result = extract(ofx(f"<DTPOSTED>20240305<TRNAMT>{written}"))
    assert (result.facts[0].fields["amount"], result.notices) == (amount, [])


def test_a_comma_before_three_digits_is_flagged_until_a_locale_settles_it():
    entry = "<DTPOSTED>20240305<TRNAMT>1,234"
    assert extract(ofx(entry)).codes == {"AMBIGUOUS_NUMBER"}
    assert rows(entry, locale="de_DE")[0]["amount"] == "1.234"


def test_each_statement_has_its_own_account_and_a_transfer_target_is_not_it():
    transfer = ENTRY + "<BANKACCTTO><ACCTID>999</BANKACCTTO>"
    result = extract(ofx(transfer) + ofx(ENTRY).replace("000123", "000456"))
    assert [(row["account"], row["bank_id"]) for row in result.fields("transaction")] == [
        ("000123", "2024030501"),
        ("000456", "2024030501"),
    ]


@pytest.mark.parametrize(("aggregate", "currency"), [("CURRENCY", "CHF"), ("ORIGCURRENCY", "USD")])
def test_only_an_unconverted_amount_takes_the_foreign_currency(aggregate, currency):
    assert rows(f"{ENTRY}<{aggregate}><CURRATE>1.1<CURSYM>CHF</{aggregate}>")[0]["currency"] == currency


def test_an_investment_statement_gives_what_moves_cash():
    trades = "".join(
        f"<{kind}><INVTRAN><FITID>1<DTTRADE>20240306</INVTRAN><TOTAL>{total}</{kind}>"
        for kind, total in (("BUYSTOCK", "-5.00"), ("REINVEST", "-2.00"), ("INCOME", "1.50"))
    )
    result = extract(ofx(ENTRY, statement="INVSTMTRS").replace("</BANKTRANLIST>", f"{trades}</BANKTRANLIST>"))
    first, *others = result.fields("transaction")
    assert first == ROW
    assert [(row["date"], row["amount"]) for row in others] == [("2024-03-06", "-5.00"), ("2024-03-06", "1.50")]
    assert (result.codes, result.needs_review) == ({"ROW_SKIPPED"}, False)


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        ("<NAME>Nothing else", "ROW_SKIPPED"),
        ("<DTPOSTED>20240231<TRNAMT>-1.00", "UNREADABLE_VALUE"),
        ("<TRNTYPE>DEBIT<DTPOSTED>20240305<TRNAMT>1.00", "AMBIGUOUS_SIGN"),
        (f"{ENTRY}<CORRECTFITID>2024030401<CORRECTACTION>DELETE", "ENTRY_CORRECTED"),
    ],
)
def test_a_doubtful_entry_needs_review(entry, code):
    result = extract(ofx(entry))
    assert (result.codes, result.needs_review) == ({code}, True)


def test_a_cut_off_file_keeps_its_whole_entries_and_no_half_amount():
    content = ofx(ENTRY, "<DTPOSTED>20240306<TRNAMT>-1234.00")
    result = extract(content[: content.index("34.00")])
    assert [row.get("amount") for row in result.fields("transaction")] == ["-4.20", None]
    assert result.codes == {"FILE_TRUNCATED"}


@pytest.mark.parametrize(("written", "day"), [("25/01/2023", "2023-01-25"), ("03/04/2023", None)])
def test_a_date_in_a_local_form_counts_only_with_one_reading(written, day):
    result = extract(ofx(f"<TRNTYPE>DEBIT<DTPOSTED>{written}<TRNAMT>-5"))
    assert (result.facts[0].fields.get("date"), result.needs_review) == (day, day is None)
