"""Statements whose amounts, dates or rows are not what they seem at first."""

import pytest

from tests.support.tables import entries, read_csv, types

ENTRIES = [("2024-03-01", "100.00"), ("2024-03-15", "-20.50")]
PLAIN = "2024-03-01,Salary,100.00\n2024-03-15,Shop,-20.50\n"
HEADER = "Date,Description,Amount\n"

LAYOUTS = {
    "columns lined up with spaces": """\
Account statement for the current account

Date        Description             Amount     Balance
----------  ------------------  ----------  ----------
2024-03-01  Salary, March           100.00    1,100.00
2024-03-15  Corner shop             -20.50    1,079.50
""",
    "net beside gross and fee": """\
Date,Name,Currency,Gross,Fee,Net
2024-03-01,Ann,EUR,103.00,-3.00,100.00
2024-03-15,Shop,EUR,-20.50,0.00,-20.50
""",
    "a fee that the balance shows to be on top": """\
Date,Description,Amount,Fee,Balance
2024-03-01,Top-up,100.00,0.00,100.00
2024-03-15,Cash,-20.00,0.50,79.50
""",
    "a fee that the balance shows to be included": """\
Date,Description,Amount,Fee,Balance
2024-03-01,Top-up,100.00,0.00,100.00
2024-03-15,Cash,-20.50,0.50,79.50
""",
    "a foreign amount under the same name": """\
Date,Text,Amount,Currency,Amount,Currency,Balance
2024-03-01,Salary,100.00,EUR,100.00,EUR,100.00
2024-03-15,Shop,-25.00,USD,-20.50,EUR,79.50
""",
    "the parts of a batch": """\
Date,Text,Single amount,Debit,Credit
2024-03-01,Salary,,,100.00
2024-03-15,Batch,,20.50,
,Shop,10.00,,
,Bakery,10.50,,
""",
    "an amount named for each side": """\
Fecha;Detalle;Monto cargo;Monto abono
2024-03-01;Sueldo;;100,00
2024-03-15;Tienda;20,50;
""",
    "a lettered symbol in the names": """\
Data;Histórico;Crédito (R$);Débito (R$)
2024-03-01;Salário;100,00;
2024-03-15;Loja;;-20,50
""",
    "negative credits": "Date,Description,Debit,Credit\n2024-03-01,Payment,,-100.00\n2024-03-15,Shop,20.50,\n",
    "kinds that end in the direction": """\
Date,Description,Amount,Type
2024-03-01,Salary,100.00,Direct credit
2024-03-15,Shop,20.50,Card purchase
""",
    "the balance before each entry": """\
Date,Description,Amount,Balance
2024-03-01,Salary,100.00,1000.00
2024-03-15,Shop,-20.50,1100.00
""",
    "balances before and after, and no header": """\
EUR;20240301;1000,00;1100,00;100,00;Salary
EUR;20240315;1100,00;1079,50;-20,50;Shop
""",
    "a dated balance labelled in another column": """\
Date,Description,Reference,Amount
2024-03-01,Salary,,100.00
2024-03-15,Shop,,-20.50
2024-03-31,,Closing balance,79.50
""",
    "a header in two rows": "Date,Text,Amount,\n,,Debit,Credit\n2024-03-01,Salary,,100.00\n2024-03-15,Shop,20.50,\n",
    "a summary below": f"{HEADER}{PLAIN}\n,Number of entries,2\n,Net change,79.50\n",
    "a list of pending entries": f"Pending transactions\n{HEADER}2024-03-16,Cafe,-3.00\n\nPosted\n{HEADER}{PLAIN}",
    "no booking date and no balance yet": """\
Booking date,Value date,Text,Amount,Balance
2024-03-01,2024-03-01,Salary,100.00,100.00
2024-03-15,2024-03-15,Shop,-20.50,79.50
,2024-03-18,Cafe,-3.00,
""",
    "an unknown name for the date": f"When,Description,Amount\n{PLAIN}",
    "apostrophes that mark text": f"{HEADER}'2024-03-01,Salary,'100.00\n'2024-03-15,Shop,'-20.50\n",
    "named zones": f"{HEADER}Fri Mar 01 10:00:00 UTC 2024,Salary,100\n2024-03-15 10:00 Europe/Oslo,Shop,-20.50\n",
    "other eras": f"{HEADER}113/03/01,Salary,100.00\n15/03/2567,Shop,-20.50\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_booked_entries_are_found_unflagged(layout):
    result = read_csv(LAYOUTS[layout])
    assert (entries(result), result.needs_review) == (ENTRIES, False)


def test_a_deducted_fee_is_announced_and_both_cells_are_kept():
    result = read_csv(LAYOUTS["a fee that the balance shows to be on top"])
    fact = result.facts[1]
    assert (result.codes, fact.evidence["amount"].quote) == ({"FEES_DEDUCTED"}, "-20.00,0.50")
    assert fact.unknown_fields == {"Amount": "-20.00", "Fee": "0.50", "Balance": "79.50"}


def test_a_header_in_an_unknown_language_is_guessed_and_flagged():
    result = read_csv(f"Dyddiad,Disgrifiad,Swm\n{PLAIN}")
    assert (entries(result), result.codes, result.needs_review) == (ENTRIES, {"COLUMNS_GUESSED"}, True)


@pytest.mark.parametrize("text", [f"{PLAIN}2024-03-31,Account 12,79.50,EUR\n", f"31.03.2024,Account 12,79.50\n{PLAIN}"])
def test_a_line_for_the_whole_account_is_skipped_for_review(text):
    result = read_csv(text)
    assert (entries(result), result.needs_review) == (ENTRIES, True)


@pytest.mark.parametrize("header", ["Date,Station,Anomaly", "Checked,Item,Drift"])
def test_measurements_under_a_date_are_no_statement(header):
    assert types(read_csv(f"{header}\n2024-03-01,North,1.25\n2024-03-15,South,-0.50\n")) == {"record"}


def test_a_column_of_grades_gives_no_signs():
    result = read_csv("Date,Description,Amount,Class\n2024-03-01,Tuition,10.00,A\n2024-03-15,Books,20.00,B\n")
    assert [amount for _, amount in entries(result)] == ["10.00", "20.00"]


def test_a_row_of_units_gives_the_currency():
    result = read_csv(f"{HEADER}YYYY-MM-DD,,CHF\n{PLAIN}")
    assert [fields["currency"] for fields in result.fields("transaction")] == ["CHF", "CHF"]


def test_a_comma_groups_thousands_under_an_east_asian_header():
    result = read_csv('日付,摘要,金額\n2024/03/01,給与,"-2,050"\n')
    assert (entries(result), result.notices) == ([("2024-03-01", "-2050.00")], [])


@pytest.mark.parametrize(
    ("first", "second"), [("28 Dec", "3 Jan"), ("Dec 28", "Jan 3"), ("28.12.", "03.01."), ("12/28", "01/03")]
)
def test_the_period_gives_each_date_its_year(first, second):
    result = read_csv(f"Period 2023-12-15 to 2024-01-14\n{HEADER}{first},Shop,-1.00\n{second},Shop,-2.00\n")
    assert (entries(result), result.needs_review) == ([("2023-12-28", "-1.00"), ("2024-01-03", "-2.00")], False)


def test_another_date_in_the_row_gives_the_year():
    result = read_csv("Date,Value date,Description,Amount\n31 Dec,2024-01-02,Shop,-1.00\n")
    assert (entries(result), result.notices) == ([("2023-12-31", "-1.00")], [])


@pytest.mark.parametrize("note", ["Printed on 2024-01-14", "Statement 2023"])
def test_a_year_that_the_notes_only_suggest_is_flagged(note):
    result = read_csv(f"{note}\n{HEADER}28 Dec,Shop,-1.00\n")
    assert entries(result) == [("2023-12-28", "-1.00")]
    assert [notice.code for notice in result.facts[0].notices] == ["YEAR_ASSUMED"]


def test_no_year_is_made_up():
    result = read_csv(f"{HEADER}28 Dec,Shop,-1.00\n")
    assert (entries(result), result.codes, result.needs_review) == ([(None, "-1.00")], {"YEAR_MISSING"}, True)
    assert result.facts[0].unknown_fields == {"Date": "28 Dec"}


def test_names_with_a_slash_are_known_by_their_halves():
    result = read_csv("Date;Ordenante/Beneficiario;Importe;Cargo/Abono\n2024-03-15;Shop;20,50;D\n")
    assert result.fields("transaction") == [{"date": "2024-03-15", "amount": "-20.50", "counterparty": "Shop"}]


@pytest.mark.parametrize(
    "text",
    [
        'Date,Description,Amount;;;\n2023-05-02,"Tea ""to go""",-10.50;;;\n2023-05-20,Pay,5.00;;;\n',
        "2023-05-02,Tea,-0000000010.50\n2023-05-20,Pay,+0000000005.00\n",
        "Date,Text,Amount\nTue May 02 2023 10:00:00 GMT+0200,Tea,-10.50\nSat May 20 2023 01:00:00 GMT,Pay,5.00\n",
        "取引日,摘要,金額\nR05.05.02,Tea,-10.50\n令和5年5月20日,Pay,5.00\n",
        "Date,Text,Amount\n2023-05-02,Tea,-10.50\n2023-05-20,Pay,5.00\n2023-05-31,Debit turnover,-10.50\n",
    ],
    ids=["padded lines", "padded amounts", "javascript dates", "era dates", "dated turnover"],
)
def test_what_programs_leave_in_an_export_changes_no_entry(text):
    result = read_csv(text)
    assert entries(result) == [("2023-05-02", "-10.50"), ("2023-05-20", "5.00")]
    assert not result.needs_review


def test_header_and_trailer_records_are_no_entries():
    lines = "".join(f"D,202403{day},Shop,-20.50,\n" for day in range(14, 18))
    result = read_csv(f"H,12345678,Main account,20240401\n{lines}T,4,-82.00\n")
    assert entries(result) == [(f"2024-03-{day}", "-20.50") for day in range(14, 18)]


def test_bill_with_dated_lines_is_no_statement():
    lines = "Date        Service     Amount\n2024-03-01  Room        100.00\n2024-03-02  Room        100.00\n"
    assert "transaction" not in types(read_csv(f"Alder Inn Ltd\nBill no. 17 of 2024-03-14\n{lines}"))
