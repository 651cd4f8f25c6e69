"""Banks' exports in many layouts. Unless a test says otherwise, each holds the same three entries."""

from datetime import date

import pytest

from tests.support.extraction import extract
from tests.support.tables import entries, read_csv, types, xlsx

ENTRIES = [("2024-03-01", "2500.00"), ("2024-03-04", "-4.20"), ("2024-03-15", "-1200.50")]
IBAN = "DE89370400440532013000"
PLAIN = """\
date,description,amount
2024-03-01,Salary,2500
2024-03-04,Coffee,-4.2
2024-03-15,Rent,-1200.50
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"])
def test_any_encoding_gives_the_facts_of_the_clean_file(encoding):
    clean = read_csv("date,description,amount\n2024-03-04,Café Müller,-4.20\n")
    saved = read_csv("date;description;amount\r\n04.03.2024;Café Müller;-4,20\r\n".encode(encoding))
    assert saved.fields("transaction") == clean.fields("transaction") != []
    assert not saved.notices


def test_evidence_counts_code_points_after_emoji_and_chinese():
    result = read_csv('date,description,amount\n2024-03-04,"🍜 兰州拉面, lunch", -4.20\n')
    place = result.facts[0].evidence["amount"]
    assert (place.quote, place.row, place.column) == ("-4.20", 2, 3)
    assert place.start == result.text.index("-4.20")


def test_notes_above_name_the_account_and_the_currency():
    result = read_csv(
        f"Umsätze\nIBAN;{IBAN}\nKunde;Erika Beispiel\nZeitraum;01.03.2024 - 31.03.2024\nSaldo;3.495,80;EUR\n\n"
        "Buchung;Valuta;Auftraggeber/Empfänger;Buchungstext;Verwendungszweck;Betrag\n"
        "04.03.2024;05.03.2024;Bäckerei;Lastschrift;Kaffee;-4,20\n"
    )
    (fact,) = result.facts
    assert fact.fields == {
        "date": "2024-03-04",
        "value_date": "2024-03-05",
        "amount": "-4.20",
        "currency": "EUR",
        "account": IBAN,
        "counterparty": "Bäckerei",
        "description": "Kaffee",
    }
    assert (fact.evidence["account"].row, fact.evidence["currency"].row) == (2, 5)
    assert fact.unknown_fields == {"Buchungstext": "Lastschrift"}
    assert result.codes == {"ROW_SKIPPED"}


def test_each_account_in_one_file_keeps_its_own_entries():
    part = "Account number:,{}\n\nDate,Description,Amount\n2024-03-04,Coffee,-4.20\n\n"
    result = read_csv(part.format("0011 2233") + part.format("0044 5566"))
    assert [fields["account"] for fields in result.fields("transaction")] == ["0011 2233", "0044 5566"]


def test_the_other_partys_account_is_not_taken_for_the_holders():
    result = read_csv(f"Datum;Empfänger;Kontonummer;Betrag\n04.03.2024;Bäckerei;{IBAN};-4,20\n")
    assert "account" not in result.facts[0].fields
    assert result.facts[0].unknown_fields == {"Kontonummer": IBAN}


def test_the_counterparty_is_the_payer_or_the_payee_by_the_sign():
    result = read_csv("Date,Payer,Recipient,Amount\n2024-03-01,Employer,Me,10.00\n2024-03-04,Me,Bakery,-4.20\n")
    assert [fields["counterparty"] for fields in result.fields("transaction")] == ["Employer", "Bakery"]


@pytest.mark.parametrize(("first", "second", "kept"), [("00A17731", "00A17732", True), ("1", "2", False)])
def test_only_long_unique_ids_become_bank_ids(first, second, kept):
    result = read_csv(f"Transaction ID,Date,Amount\n{first},2024-03-01,10.00\n{second},2024-03-04,-4.20\n")
    assert result.facts[0].fields.get("bank_id") == (first if kept else None)


@pytest.mark.parametrize("newest_first", [False, True])
def test_the_balance_gives_unsigned_amounts_their_signs(newest_first):
    rows = [
        "2024-03-01,Opening balance,,1000.00",
        "2024-03-01,Salary,2500.00,3500.00",
        "2024-03-04,Coffee,4.20,3495.80",
        "2024-03-15,Rent,1200.50,2295.30",
    ]
    result = read_csv("\n".join(["Date,Description,Amount,Balance", *(rows[::-1] if newest_first else rows)]))
    assert sorted(entries(result)) == ENTRIES
    assert not result.needs_review


def test_an_amount_whose_sign_nothing_shows_is_flagged():
    result = read_csv("Date,Text,Amount,Balance\n2024-03-01,Salary,25.00,35.00\n2024-03-04,Coffee,4.20,30.80\n")
    assert [[notice.code for notice in fact.notices] for fact in result.facts] == [["AMBIGUOUS_SIGN"], []]


def test_a_cards_positive_purchases_become_money_out_and_are_flagged():
    result = read_csv(
        "Date,Description,Amount\n2024-03-01,Books,20.00\n2024-03-04,Coffee,4.20\n2024-03-15,PAYMENT - THANK YOU,-24.20"
    )
    assert [amount for _, amount in entries(result)] == ["-20.00", "-4.20", "24.20"]
    assert result.codes == {"AMBIGUOUS_SIGN"}
    assert result.needs_review


def test_a_type_column_proves_that_purchases_are_positive():
    result = read_csv("Date,Merchant,Type,Amount\n2024-03-01,Books,Purchase,20.00\n2024-03-04,Books,Refund,-5.00\n")
    assert [amount for _, amount in entries(result)] == ["-20.00", "5.00"]
    assert not result.needs_review


def test_a_gap_in_the_running_balance_is_flagged():
    balances = [90, 80, 70, 35, 25, 15]
    rows = [f"2024-03-1{day},Shop,-10.00,{balance}.00" for day, balance in enumerate(balances)]
    (notice,) = read_csv("\n".join(["Date,Description,Amount,Balance", *rows])).notices
    assert notice.code == "TOTALS_DISAGREE"
    assert "row 5" in notice.message
    assert "25.00" in notice.message


def test_a_total_that_the_entries_do_not_reach_is_flagged():
    result = read_csv(PLAIN + "Total,,99.00\n")
    assert entries(result) == ENTRIES
    assert result.codes == {"ROW_SKIPPED", "TOTALS_DISAGREE"}


def test_a_shop_called_total_is_an_entry():
    assert entries(read_csv("date,description,amount\n2024-03-04,TOTAL,-60.00\n")) == [("2024-03-04", "-60.00")]


def test_printed_layouts_continue_descriptions_and_dates():
    result = read_csv("Date,Details,Out,In\n2024-03-04,Card payment,4.20,\n,Corner Bakery,,\n,Bus fare,2.00,\n")
    assert [fields["description"] for fields in result.fields("transaction")] == [
        "Card payment Corner Bakery",
        "Bus fare",
    ]
    assert entries(result) == [("2024-03-04", "-4.20"), ("2024-03-04", "-2.00")]
    assert result.codes == {"DATE_ASSUMED"}


@pytest.mark.parametrize(
    ("row", "field", "kept"),
    [("2024-02-31,Tea,-1.00", "date", "2024-02-31"), ("2024-03-20,Tea,about 3", "amount", "about 3")],
)
def test_an_unreadable_value_is_kept_and_flagged(row, field, kept):
    fact = read_csv(PLAIN + row).facts[-1]
    assert fact.unknown_fields == {field: kept}
    assert [(notice.code, notice.field) for notice in fact.notices] == [("UNREADABLE_VALUE", field)]
    assert fact.confidence < 1


def test_a_row_without_an_amount_is_skipped_for_review():
    result = read_csv(PLAIN + "2024-03-20,Tea,\n")
    assert entries(result) == ENTRIES
    assert [(notice.code, notice.review) for notice in result.notices] == [("ROW_SKIPPED", True)]


def test_unquoted_decimal_commas_between_commas_are_flagged():
    assert "RAGGED_ROW" in read_csv("date,description,amount\n2024-03-04,Coffee,-4,20\n2024-03-05,Tea,-3,10\n").codes


def test_a_spreadsheet_statement_equals_the_csv():
    rows = [["Account No.", "00112233"], [], ["Date", "Description", "Amount"]]
    rows += [[date.fromisoformat(day), "Entry", float(amount)] for day, amount in ENTRIES]
    result = extract(xlsx(March=rows))
    assert entries(result) == ENTRIES
    assert result.facts[0].fields["account"] == "00112233"


@pytest.mark.parametrize(
    "table",
    [
        "date,value\n2024-03-01,3.50\n2024-03-02,-1.25\n",
        "date,amount\n2024-03-01,3.50\n2024-03-02,1.25\n",
        "date,station,temperature\n2024-03-01,North,-3.50\n2024-03-02,South,1.25\n",
        "date,country,new,total\n2024-03-01,Utopia,5,5\n2024-03-02,Utopia,7,12\n2024-03-03,Utopia,1,13\n",
        "Date,Open,High,Low,Close,Volume\n2024-03-01,1.10,1.30,1.00,1.20,500\n",
        "date,product,description,quantity,unit price,amount\n2024-03-01,B1,Bolt,2,1.50,3.00\n",
        "2024-03-01,North,12\n2024-03-02,South,14\n",
    ],
)
def test_a_table_that_merely_has_dates_and_numbers_is_records(table):
    assert types(read_csv(table)) == {"record"}


def test_asking_for_transactions_lowers_the_bar():
    result = read_csv("date,value\n2024-03-01,3.50\n", entity_type="transaction")
    assert entries(result) == [("2024-03-01", "3.50")]
