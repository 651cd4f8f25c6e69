"""Banks' exports in many layouts. Unless a test says otherwise, each holds the same three entries."""

from datetime import date

import pytest

from tests.support.extraction import extract
from tests.support.tables import entries, read_csv, types, xlsx

ENTRIES = [("2024-03-01", "2500.00"), ("2024-03-04", "-4.20"), ("2024-03-15", "-1200.50")]
IBAN = "DE89370400440532013000"

LAYOUTS = {
    "plain": """\
date,description,amount
2024-03-01,Salary,2500
2024-03-04,Coffee,-4.2
2024-03-15,Rent,-1200.50
""",
    "debit and credit columns": """\
Date,Details,Paid out,Paid in,Balance
01 Mar 2024,Balance brought forward,,,"1,000.00"
01 Mar 2024,Salary,,"£2,500.00","3,500.00"
04 Mar 2024,Coffee,£4.20,,"3,495.80"
15 Mar 2024,Rent,"£1,200.50",-,"2,295.30"
""",
    "signed debit column and a closing balance": """\
Buchungstag;Wert;Verwendungszweck;Betrag;Soll;Haben;Währung
01.03.24;01.03.24;Lohn;;;2.500,00;EUR
04.03.24;04.03.24;Kaffee;;-4,20;;EUR
15.03.24;15.03.24;Miete;;-1.200,50;;EUR
Kontostand;31.03.2024;;;2.295,30;EUR
""",
    "trailing minus and a total": """\
Fecha;Concepto;Importe
01/03/2024;Nómina;2.500,00
04/03/2024;Café;4,20-
15/03/2024;Alquiler;1.200,50-
;Total;1.295,30
""",
    "brackets, month first, a separator after each row": """\
Details,Posting Date,Description,Amount,Check #
CREDIT,3/1/2024,Salary,"$2,500.00",,
DEBIT,3/4/2024,Coffee,($4.20),,
CHECK,3/15/2024,Rent,"($1,200.50)",101,
""",
    "direction words and compact dates": """\
"Datum","Naam / Omschrijving","Af Bij","Bedrag (EUR)","Mededelingen"
"20240301","Werkgever","Bij","2500,00","Salaris"
"20240304","Bakker","Af","4,20",""
"20240315","Verhuurder","Af","1200,50","Huur"
""",
    "direction letters under no name": """\
Buchungstag;Vorgang/Verwendungszweck;Umsatz;" "
01.03.2024;"Lohn
März";2.500,00;H
04.03.2024;Kaffee;4,20;S
15.03.2024;Miete;1.200,50;S

01.03.2024;Anfangssaldo;1.000,00;H
31.03.2024;Endsaldo;2.295,30;H
""",
    "D for deposit": """\
Date,Narrative,Amount,Type
2024-03-01,Salary,2500.00,D
2024-03-04,Coffee,4.20,W
2024-03-15,Rent,1200.50,W
""",
    "CR and DR after the amount": """\
Txn Date,Particulars,Amount (INR)
01-Mar-24,Salary,"2,500.00 Cr"
04-Mar-24,Coffee,4.20 Dr
15-Mar-24,Rent,"1,200.50 Dr"
""",
    "only credits marked": """\
Date,Description,Amount,
01/03/2024,Refund,2500.00,CR
04/03/2024,Coffee,4.20,
15/03/2024,Rent,1200.50,
""",
    "amounts under a heading for both directions": """\
Date,Merchant,Debit/Credit
01/03/2024,Employer,+£2500.00
04/03/2024,Bakery,-£4.20
15/03/2024,Landlord,-£1200.50
""",
    "a summary above": """\
Description,,Summary Amt.
Beginning balance as of 03/01/2024,,"1,000.00"
Total credits,,"2,500.00"
Total debits,,"-1,204.70"

Date,Description,Amount,Running Bal.
03/01/2024,Beginning balance as of 03/01/2024,,"1,000.00"
03/01/2024,Salary,"2,500.00","3,500.00"
03/04/2024,Coffee,-4.20,"3,495.80"
03/15/2024,Rent,"-1,200.50","2,295.30"
""",
    "rules and a summary below": """\
Date,Narration,Value Dt,Withdrawal Amt.,Deposit Amt.,Closing Balance
********,********,********,********,********,********
01/03/24,Salary,01/03/24,0.00,2500.00,33500.00
04/03/24,Coffee,04/03/24,4.20,0.00,33495.80
15/03/24,Rent,15/03/24,1200.50,0.00,32295.30
********,********,********,********,********,********
Opening Balance,,,Debits,Credits,Closing Bal
31000.00,,,1204.70,2500.00,32295.30
End of statement
""",
    "pending entries": """\
Type,Started Date,Completed Date,Description,Amount,Fee,Currency,State
TOPUP,2024-02-29 23:10:00,2024-03-01 08:00:00,Salary,2500.00,0.00,EUR,COMPLETED
CARD,2024-03-03 09:00:00,2024-03-04 10:00:00,Coffee,-4.20,0.00,EUR,COMPLETED
TRANSFER,2024-03-15 09:00:00,2024-03-15 09:00:01,Rent,-1200.50,0.00,EUR,COMPLETED
CARD,2024-03-16 09:00:00,,Hotel,-80.00,0.00,EUR,PENDING
""",
    "a foreign amount first": """\
Date,Description,Amount (foreign currency),Original Currency,Amount
2024-03-01,Salary,2700.00,USD,2500.00
2024-03-04,Coffee,-3.60,GBP,-4.20
2024-03-15,Rent,-1300.00,USD,-1200.50
""",
    "a broker": """\
Date,Action,Symbol,Description,Quantity,Price,Amount
03/01/2024 as of 02/29/2024,Sell,EXMP,Example Fund,10,$250.00,$2500.00
03/04/2024,Fee,,Custody,,,-$4.20
03/15/2024,Buy,EXMP,Example Fund,5,$240.10,-$1200.50
""",
    "serial days and exponents": """\
Date,Memo,Amount
45352,Salary,2.5E+03
45355,Coffee,-4.2E+00
45366,Rent,-1.2005E+03
""",
    "French": """\
Date opération;Libellé;Débit euros;Crédit euros
1 mars 2024;Salaire;;2 500,00
4 mars 2024;Café;4,20;
15 mars 2024;Loyer;1\u202f200,50;
""",
    "Italian": """\
Data contabile;Valuta;Descrizione;Addebiti;Accrediti
01/03/2024;01/03/2024;Stipendio;;2.500,00
04/03/2024;04/03/2024;Caffè;-4,20;
15/03/2024;15/03/2024;Affitto;-1.200,50;
""",
    "Portuguese": """\
Data,Valor,Histórico
01/03/2024,2500.00,Salário
04/03/2024,-4.20,Café
15/03/2024,-1200.50,Aluguel
""",
    "Swedish": """\
Bokföringsdag;Belopp;Rubrik
2024/03/01;2 500,00;Lön
2024/03/04;−4,20;Kaffe
2024/03/15;−1 200,50;Hyra
Reserverat;-80,00;Hotell
""",
    "Norwegian": """\
Dato;Forklaring;Ut fra konto;Inn på konto
01.03.2024;Lønn;;2500
04.03.2024;Kaffe;4,2;
15.03.2024;Leie;1200,5;
""",
    "Finnish": """\
Kirjauspäivä\tMäärä EUROA\tSaaja/Maksaja
1.3.2024\t+2500,00\tFirma
4.3.2024\t-4,20\tKahvila
15.3.2024\t-1200,50\tVuokra
""",
    "Polish": """\
#Data operacji;#Opis operacji;#Kwota;
2024-03-01;Pensja;2 500,00 PLN;
2024-03-04;Kawa;-4,20 PLN;
2024-03-15;Czynsz;-1 200,50 PLN;
""",
    "Czech": """\
Datum zaúčtování;Částka;Měna;Popis
1. 3. 2024;2500,00;CZK;Mzda
4. 3. 2024;-4,20;CZK;Káva
15. 3. 2024;-1200,50;CZK;Nájem
""",
    "Russian": """\
Дата операции;Описание;Приход;Расход
01.03.2024 09:00;Зарплата;2500,00;0
04.03.2024 10:30;Кофе;0;4,20
15.03.2024 11:00;Аренда;0;1200,50
""",
    "Turkish": """\
İŞLEM TARİHİ;AÇIKLAMA;TUTAR;B/A
01.03.2024;Maaş;2.500,00;A
04.03.2024;Kahve;4,20;B
15.03.2024;Kira;1.200,50;B
""",
    "Chinese": """\
交易时间,交易对方,收/支,金额(元)
2024-03-01 09:00:00,公司,收入,¥2500.00
2024-03-04 10:00:00,咖啡,支出,¥4.20
2024-03-15 11:00:00,房东,支出,¥1200.50
""",
    "Japanese": """\
日付,摘要,お支払金額,お預り金額
2024年3月1日,給与,,2500.00
2024年3月4日,珈琲,4.20,
2024年3月15日,家賃,1200.50,
""",
    "Korean": """\
거래일자,적요,출금액,입금액
2024.03.01,급여,0,2500
2024.03.04,커피,4.20,0
2024.03.15,월세,1200.50,0
""",
    "no header": """\
"03/01/2024","2500.00","*","","Salary"
"03/04/2024","-4.20","*","","Coffee"
"03/15/2024","-1200.50","*","101","Rent"
""",
    "no header, debit and credit": """\
01/03/2024,Salary,,2500.00,3500.00
04/03/2024,Coffee,4.20,,3495.80
15/03/2024,Rent,1200.50,,2295.30
""",
    "no header, balances first": """\
123456789\tEUR\t20240301\t1000,00\t3500,00\t2500,00\tSalaris
123456789\tEUR\t20240304\t3500,00\t3495,80\t-4,20\tKoffie
123456789\tEUR\t20240315\t3495,80\t2295,30\t-1200,50\tHuur
""",
    "unknown language": """\
Siku,Maelezo,Kiasi,Salio
2024-03-01,Mshahara,2500.00,3500.00
2024-03-04,Kahawa,-4.20,3495.80
2024-03-15,Kodi,-1200.50,2295.30
""",
}


@pytest.mark.parametrize("file_name", ["upload.csv", "upload.txt"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_entries_unflagged(layout, file_name):
    result = extract(LAYOUTS[layout], file_name)
    assert entries(result) == ENTRIES
    assert types(result) == {"transaction"}
    assert [notice.message for notice in result.notices if notice.review] == []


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
    result = read_csv(LAYOUTS["plain"] + "Total,,99.00\n")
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
    fact = read_csv(LAYOUTS["plain"] + row).facts[-1]
    assert fact.unknown_fields == {field: kept}
    assert [(notice.code, notice.field) for notice in fact.notices] == [("UNREADABLE_VALUE", field)]
    assert fact.confidence < 1


def test_a_row_without_an_amount_is_skipped_for_review():
    result = read_csv(LAYOUTS["plain"] + "2024-03-20,Tea,\n")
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
