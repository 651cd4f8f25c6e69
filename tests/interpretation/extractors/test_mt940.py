from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.extraction import extract
from tests.support.standards import IBAN, mt940

ENTRY = ":61:2401060105D4,20NTRFINV-7//B240105000123"
PLAIN = mt940(ENTRY, ":86:Lunch", "with Zoë")
ROW = {
    "date": "2024-01-05",
    "value_date": "2024-01-06",
    "amount": "-4.20",
    "currency": "EUR",
    "account": IBAN,
    "description": "Lunch with Zoë",
    "reference": "INV-7",
    "bank_id": "B240105000123",
}


def row(*lines):
    (fields,) = extract(mt940(*lines)).fields("transaction")
    return fields


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n\r\n").encode("utf-16"),
        PLAIN.replace("\n", "@@"),
        "{1:F01TESTDEFFAXXX0000000000}{2:I940TESTDEFFXXXXN}{4:" + PLAIN.rstrip() + "}{5:{CHK:0}}",
        f"\x01TESTDEFF\n940 00\n{PLAIN}\x03",
        PLAIN.replace("\nwith", "\n:86:with").replace("\n-\n", "\n:86:About the statement\n"),
    ],
    ids=["plain", "double-spaced utf-16", "at signs", "swift blocks", "preamble", "one field a line"],
)
def test_every_framing_gives_the_same_transaction(content):
    result = extract(content)
    assert (result.fields("transaction"), result.notices) == ([ROW], [])
    assert result.facts[0].evidence.keys() == ROW.keys()


@pytest.mark.parametrize(
    ("written", "amount"),
    [
        ("C5,", "5"),
        ("C1.234,", "1234"),
        ("DR0000004,2", "-4.2"),
        ("RC1,00", "-1.00"),
        ("RDR1,00", "1.00"),
        ("C1,234", "1.234"),
        ("D7.50", "-7.50"),
    ],
)
def test_the_mark_gives_the_sign_and_a_reversal_turns_it(written, amount):
    assert row(f":61:240105{written}NMSCNONREF")["amount"] == amount


@pytest.mark.parametrize(
    ("written", "booked", "value"),
    [
        ("2312310102", "2024-01-02", "2023-12-31"),
        ("2401021229", "2023-12-29", "2024-01-02"),
        ("990105    ", "1999-01-05", "1999-01-05"),
        ("2302300301", "2023-03-01", "2023-02-28"),
    ],
)
def test_the_booking_date_takes_the_year_nearest_to_the_value_date(written, booked, value):
    found = row(f":61:{written}D4,20NMSCNONREF")
    assert (found["date"], found["value_date"]) == (booked, value)


@pytest.mark.parametrize(
    "details",
    [
        "166?00TRANSFER?20EREF+E2E-1?21SVWZ+Rent for the month of ?22May?3\n0TESTDEFF?32Erika Bei?33spiel",
        "020~00TRANSFER\n~20EREF+E2E-1\n~21SVWZ+Rent for\n~22the month of May\n~32Erika Beispiel",
        "/EREF/E2E-1//CNTP/NL00TEST1/TESTNL2A/Erika Beispiel///REMI/USTD//Rent for the mo\nnth of May/",
        "/TRTP/SEPA/NAME/Erika Beispiel/REMI/Rent for the month of May/EREF/E2E-1/ULTD//NAME/Other",
    ],
)
def test_structured_details_give_purpose_counterparty_and_reference(details):
    found = row(ENTRY, f":86:{details}")
    assert (found["description"], found["counterparty"], found["reference"]) == (
        "Rent for the month of May",
        "Erika Beispiel",
        "E2E-1",
    )


@pytest.mark.parametrize("rest", [":20:05 at the till", "-2024 at the till"])
def test_a_wrapped_line_that_looks_like_a_tag_or_an_end_stays_text(rest):
    first = "Card payment 14".rjust(65, "x")
    assert row(ENTRY, f":86:{first}", rest)["description"] == first + rest


def test_placeholders_are_neither_reference_nor_bank_id():
    found = row(":61:240105D4,20NTRFNONREF//NONREF", "Second line")
    assert found["description"] == "Second line"
    assert not found.keys() & {"reference", "bank_id"}


def test_each_statement_has_its_own_account_currency_and_balance_check():
    second = mt940(ENTRY).replace(IBAN, "0042").replace("EUR", "CHF").replace("95,80", "90,00")
    result = extract(PLAIN + second)
    assert [(found["account"], found["currency"]) for found in result.fields("transaction")] == [
        (IBAN, "EUR"),
        ("0042", "CHF"),
    ]
    assert [(notice.code, "statement 2" in notice.message) for notice in result.notices] == [("TOTALS_DISAGREE", True)]


def test_an_interim_report_takes_its_currency_from_the_floor_limit():
    result = extract(f":20:X\n:25:0042\n:28C:1\n:34F:PLN0,\n:13D:2401051200+0100\n{ENTRY}\n:90D:1PLN4,20\n-")
    assert (result.facts[0].fields["currency"], result.notices) == ("PLN", [])


def test_an_unreadable_entry_and_a_missing_end_are_reported():
    assert extract(mt940(":61:unreadable", ENTRY)).codes == {"ROW_SKIPPED"}
    assert extract(PLAIN[: PLAIN.index(":62F:")]).codes == {"FILE_TRUNCATED"}


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.dates(date(1980, 1, 1), date(2079, 12, 31)), st.integers(-(10**9), 10**9)), max_size=6))
def test_written_entries_are_read_back(entries):
    def written(cents):
        return "D" if cents < 0 else "C", f"{abs(cents) // 100},{abs(cents) % 100:02}"

    lines = [f":61:{day:%y%m%d%m%d}{''.join(written(cents))}NMSCNONREF" for day, cents in entries]
    closing = "240131EUR".join(written(sum(cents for _, cents in entries)))
    result = extract(mt940(*lines, opening="C240101EUR0,", closing=closing))
    found = [(date.fromisoformat(row["date"]), Decimal(row["amount"]) * 100) for row in result.fields("transaction")]
    assert (found, result.notices) == (entries, [])


@pytest.mark.parametrize("entry", ["20240305D4,20NTRF", "240305D-4,20NTRF"])
def test_a_long_year_or_a_needless_minus_sign_is_read(entry):
    (fields,) = extract(f":20:1\n:25:123\n:61:{entry}\n").fields("transaction")
    assert (fields["date"], fields["amount"]) == ("2024-03-05", "-4.20")
