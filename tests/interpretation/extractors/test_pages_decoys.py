"""Bills on which something else looks like the total, the number, the date or the vendor."""

import pytest

from tests.support.extraction import extract
from tests.support.pages import as_pdf, read_as

HEAD = "Alder Tools Ltd\n12 Sample Street\nInvoice no. 17\nDate: 2024-03-14\n\n"
SHOP = "Maple Corner Cafe\n8 Sample Road\n21/05/2024 09:41\n"
SALE = "21/05/2024 09:41\nCoffee   7.50\nTOTAL   7.50\nCASH   10.00\nCHANGE   2.50"


def read(content):
    return extract(content).facts[0]


def sure(fact, name):
    assert [notice.message for notice in fact.notices if notice.review] == []
    return fact.fields[name]


@pytest.mark.parametrize(
    ("sums", "total"),
    [
        ("Amount due by 29 March 2024   $80.00\nAmount due after 29 March 2024   $88.00", "80.00"),
        ("Total before VAT   100.00\nVAT amount   5.00\nNet amount   105.00", "105.00"),
        ("Advice   100.00\nVAT 21%   21.00\n          121.00", "121.00"),
        (
            "Total   47,00\n\n       HT      TVA    TTC\n10%    35,45   3,55   39,00\n20%    6,67    1,33   8,00",
            "47.00",
        ),
        ("Previous balance   92.00\nPayments   -40.00\nCurrent charges   96.00\nTotal amount due   148.00", "96.00"),
        ("Total   58.30\nVoucher   10.00\nCash   50.00\nChange   1.70", "58.30"),
        ("Subtotal   0.00\nInvoice total   $23.98", "23.98"),
        ("Total   $1,250", "1250"),
        (
            "         Net        Tax       Gross\nPower    1000.00    190.00    1190.00\n"
            "Prepaid  -907.56    -172.44   -1080.00\nBalance due                   110.00",
            "1190.00",
        ),
    ],
)
def test_total_is_told_from_the_amounts_around_it(sums, total):
    assert sure(read(HEAD + sums), "total") == total


def test_deduction_of_an_unknown_kind_leaves_the_total_in_doubt():
    invoice = read(HEAD + "Total   462.00\nEarnest   -100.00\nTotal to pay   362.00")

    assert [notice.field for notice in invoice.notices if notice.review] == ["total"]


@pytest.mark.parametrize(
    "sums",
    [
        "Subtotal   6.00\nService charge   1.00\nTax   0.50\nQXZVW   7.50",
        "Coffee   3.20\nCake   4.00\nGRNTOTAL   7.50",
        "Coffee   3.20\nTDT4L   7.50\nCASH   10.00\nCHANGE   2.50",
        "Subtotal   7.00\nTax   0.50\nTOTAL   750",
        "Subtotal   7.00\nGST   0.50\nTotal salen nciusiv GST   7.50",
        "TAX .00 BAL   7.50\nCASH   10.00\nCHANGE   2.50",
    ],
)
def test_misread_total_is_recovered(monkeypatch, sums):
    assert sure(read_as(monkeypatch, SHOP + sums), "total") == "7.50"


def test_total_that_may_have_lost_its_mark_is_kept_and_flagged(monkeypatch):
    receipt = read_as(monkeypatch, SHOP + "Coffee   $3.20\nTOTAL   $750")

    assert (receipt.fields["total"], [notice.field for notice in receipt.notices if notice.review]) == (
        "750",
        ["total"],
    )


def test_earlier_invoice_that_is_taken_off_gives_neither_number_nor_date():
    page = (
        "Alder Tools Ltd\nDate: 2024-03-14\nNumber: 77\n\n\n\nFinal invoice\nRoof   200.00\nTotal   200.00\n"
        "Less invoice no. 51 dated 2024-01-02   100.00"
    )
    fields = read(page).fields

    assert (fields["invoice_number"], fields["issue_date"]) == ("77", "2024-03-14")


@pytest.mark.parametrize("number", ["ST-100", "PO/17", "INV-4", "TAX2024"])
def test_number_may_begin_with_a_known_word(number):
    assert read(HEAD.replace("17", number) + "Total   EUR 10.00").fields["invoice_number"] == number


@pytest.mark.parametrize("line", ["May21'24 06:10PM", "Date 21 05 24", "DATE 5/21/247:55"])
def test_tills_write_dates_in_their_own_ways(monkeypatch, line):
    assert (
        sure(read_as(monkeypatch, "Maple Cafe\n8 Sample Road\n" + SALE.replace("21/05/2024 09:41", line)), "date")
        == "2024-05-21"
    )


@pytest.mark.parametrize("town", ["Exampleton, RI", "Exampleton OH 45402 US", "Exampleton, New Mexico 87000"])
def test_address_in_the_united_states_puts_the_month_first(town):
    assert sure(read(f"Maple Cafe\n{town}\n" + SALE.replace("21/05", "03/04")), "date") == "2024-03-04"


@pytest.mark.parametrize(
    ("head", "name"),
    [
        ("Maple Corner\nA member of Birch Group\n8 Sample Road", "Maple Corner"),
        ("Maple Burgers #4412\n8 Sample Road", "Maple Burgers"),
        ("Bill's Diner\n8 Sample Road", "Bill's Diner"),
        ("5th Avenue Deli\n8 Sample Road", "5th Avenue Deli"),
        ("Spend less. Cook more.\nMaple Basket\nManager Ann Birch\nExampleton OH 45402", "Maple Basket"),
        ("KEDAI MAPLE LEAF\nJAYA\n001234567-W\n8 Sample Road", "KEDAI MAPLE LEAF JAYA"),
        ("Maple workshop\n8 Sample Road\n\nREFUND", "Maple workshop"),
        ("M&K\n8 Sample Road", "M&K"),
        ("MAPLE ELECTRICAL\nTRADING\n8 Sample Road", "MAPLE ELECTRICAL TRADING"),
        ("MAPLE FOODSSDNBHD\n8 Sample Road", "MAPLE FOODS SDN BHD"),
        ("LE PETIT ERABLE\nBrasserie\n3 place du Marché 37000 Exempleville", "LE PETIT ERABLE"),
        ("The Red Maple\nMarket Square, Exampleton EX1 2AB", "The Red Maple"),
    ],
)
def test_merchant_is_told_from_slogans_branches_and_addresses(monkeypatch, head, name):
    assert read_as(monkeypatch, f"{head}\n{SALE}").fields["merchant_name"] == name


@pytest.mark.parametrize(
    "rest",
    [
        "Birch Homes LLC\n4 Sample Road\n12345 Exampleton\n\nTotal   EUR 10.00",
        "Landlord:\nBirch Homes LLC\n4 Sample Road\n\nTotal   EUR 10.00",
        "Trip   From       To          Day\nA 12   Northby    Southby     2024-04-14\n\nTotal   EUR 10.00",
        "Shipper\nBirch Homes LLC\n\n\n\nBill to\nBirch Homes LLC\n\nTotal   EUR 10.00",
        "Total   EUR 10.00\n\nPayment advice\nTo: Alder Tools",
    ],
)
def test_vendor_is_told_from_the_other_names_on_an_invoice(rest):
    assert sure(read(as_pdf("^" + HEAD.replace(" Ltd", "") + rest)), "vendor_name") == "Alder Tools"


@pytest.mark.parametrize(
    "head",
    [
        "^Ann Alder\nIllustration\nann@example.org\n\nBirch Books Ltd\n4 Sample Lane, Exampleton EX1 2AB",
        "Nombre emisor:             Ann Alder\nRFC:                       ALD090312AB1\n"
        "Nombre receptor:           Birch SA de CV",
        "Cedente/prestatore (fornitore)\nIdentificativo fiscale ai fini IVA: IT01234567890\nDenominazione: Ann Alder",
    ],
)
def test_person_who_bills_is_the_vendor(head):
    fact = read(as_pdf(f"{head}\n\nInvoice no. 17\nDate: 2024-03-14\n\nTotal   EUR 10.00"))
    assert fact.fields["vendor_name"] == "Ann Alder"


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ("Facture n°FR-2039", "FR-2039"),
        ("Factura NºA17\nFecha: 2024-03-14", "A17"),
        ("Invoice\nSeries AB No. 0044", "0044"),
    ],
)
def test_number_is_told_from_the_sign_and_series_before_it(line, number):
    fact = read(HEAD.replace("Invoice no. 17", line) + "Total   EUR 10.00")
    assert sure(fact, "invoice_number") == number


def test_amount_in_rand_keeps_its_thousands():
    assert sure(read(HEAD + "Subtotal   R2 300.00\nVAT   R345.00\nTotal   R2 645.00"), "total") == "2645.00"


def test_numbered_page_that_asks_for_payment_is_an_invoice_without_saying_so():
    fact = read(HEAD.replace("Invoice", "Statement") + "For advice on a lease\n\nBalance due   $420.00")
    assert (fact.entity_type, fact.fields["total"]) == ("invoice", "420.00")


def test_spaced_date_is_known_by_the_time_after_it(monkeypatch):
    fact = read_as(monkeypatch, "Maple Cafe\n8 Sample Road\n" + SALE.replace("21/05/2024", "21 05 24"))
    assert sure(fact, "date") == "2024-05-21"


@pytest.mark.parametrize("written", ["64.05.2018", "04.85.2018", "04.05.2618", "04.05.20:8"])
def test_impossible_date_on_a_scan_is_mended_and_flagged(monkeypatch, written):
    fact = read_as(monkeypatch, "Maple Cafe\n8 Sample Road\n" + SALE.replace("21/05/2024", written))
    assert fact.fields["date"] == "2018-05-04"
    assert [(notice.code, notice.field) for notice in fact.notices if notice.review] == [("POOR_SCAN", "date")]
