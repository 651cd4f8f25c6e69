import pytest

from tests.support.extraction import extract
from tests.support.pages import INVOICE, RECEIPT, as_pdf


def short_invoice(date="2024-03-14", total="USD 10.00", more=""):
    return f"Alder Tools Ltd\nInvoice no. 17\nDate: {date}\n{more}\nTotal   {total}\n"


def invoice_of(content, **options):
    return extract(content, **options).facts[0]


def flagged(fact):
    return {(notice.code, notice.field) for notice in fact.notices if notice.review}


def test_invoice_yields_itself_and_its_vendor():
    invoice, company = extract(as_pdf(INVOICE)).facts

    assert (invoice.entity_type, invoice.anchor, invoice.notices) == ("invoice", "document", ())
    assert invoice.fields == {
        "vendor_name": "Alder Tools Ltd",
        "customer_name": "Birch Bakery",
        "invoice_number": "AT-2041",
        "issue_date": "2024-03-14",
        "currency": "GBP",
        "subtotal": "50.00",
        "tax": "10.00",
        "total": "60.00",
        "line_items": [
            {"description": "Claw hammer", "quantity": "2", "unit_price": "15.00", "amount": "30.00"},
            {"description": "Wood screws", "quantity": "4", "unit_price": "5.00", "amount": "20.00"},
        ],
    }
    assert (company.entity_type, company.anchor) == ("company", None)
    assert company.fields == {"name": "Alder Tools Ltd", "address": "12 Sample Street, Exampleton EX1 2AB"}


def test_every_value_points_at_its_page_and_box():
    invoice = invoice_of(as_pdf(INVOICE))

    assert set(invoice.fields) <= set(invoice.evidence)
    assert all(place.page == 1 and place.box for place in invoice.evidence.values())
    assert invoice.evidence["total"].quote == "£60.00"
    assert invoice.evidence["line_items.1.amount"].quote == "£20.00"
    assert invoice.evidence["total"].box[1] > invoice.evidence["subtotal"].box[3]


def test_tax_at_several_rates_is_added_up_and_has_no_place():
    more = "Subtotal   300.00\nVAT 20%   40.00\nVAT 5%   5.00"
    invoice = invoice_of(short_invoice(total="EUR 345.00", more=more))

    assert invoice.fields["tax"] == "45.00"
    assert "tax" not in invoice.evidence


def test_total_that_the_sums_contradict_is_flagged_and_less_confident():
    sound, broken = (invoice_of(as_pdf(page)) for page in (INVOICE, INVOICE.replace("£60.00", "£66.00")))

    assert broken.fields["total"] == "66.00"
    assert flagged(broken) == {("TOTALS_DISAGREE", "total")}
    assert broken.confidence < 0.7 < sound.confidence


def test_items_that_miss_the_subtotal_are_flagged():
    page = INVOICE.replace("4        £5.00            £20.00", "5        £5.00            £25.00")

    assert flagged(invoice_of(as_pdf(page))) == {("TOTALS_DISAGREE", "line_items")}


def test_lines_that_nothing_confirms_are_left_out_with_a_warning():
    receipt = invoice_of(RECEIPT.replace("3.20", "3.90"))

    assert "line_items" not in receipt.fields
    assert [(notice.code, notice.review) for notice in receipt.notices] == [("LINE_ITEMS_SKIPPED", False)]


def test_change_that_does_not_fit_the_total_is_flagged():
    assert flagged(invoice_of(RECEIPT.replace("2.50", "1.50"))) == {("TOTALS_DISAGREE", "total")}


def test_two_totals_with_nothing_to_choose_between_them_are_flagged():
    invoice = invoice_of(short_invoice(total="USD 10.00", more="Amount due   USD 12.00"))

    assert flagged(invoice) == {("UNCERTAIN_VALUE", "total")}


def test_total_under_an_unknown_caption_is_found_by_arithmetic():
    invoice = invoice_of(as_pdf(INVOICE.replace("Total  ", "Damage ")))

    assert (invoice.fields["total"], invoice.notices) == ("60.00", ())


def test_subtotal_that_stands_in_for_a_missing_total_is_flagged():
    assert ("UNCERTAIN_VALUE", "total") in flagged(invoice_of(as_pdf(INVOICE.replace("£60.00", ""))))


@pytest.mark.parametrize(
    "sums",
    [
        "Subtotal   100.00\nTax   20%\nTotal   120.00",
        "Total excl. VAT   120.00\nReverse charge",
        "Charges   110.00\nCredits   -10.00\nTax   20.00\nTotal for this invoice   120.00",
        "Hammer   100.00\nScrews   20.00\n         120.00",
        "Item    Qty      Price    Amount\nSaw     1        100.00   100.00\n\n"
        "Net     VAT      Total    To pay\n100.00  20.00    120.00   120.00",
    ],
)
def test_total_is_found_without_review_however_the_sums_are_set_out(sums):
    invoice = invoice_of(f"Alder Tools Ltd\nInvoice no. 17\nDate: 2024-03-14\n\n{sums}")

    assert (invoice.fields["total"], flagged(invoice)) == ("120.00", set())


def test_balance_that_stands_in_for_a_missing_total_is_flagged():
    page = "Alder Tools Ltd\nInvoice no. 17\nDate: 2024-03-14\nDeposit   20.00\nBalance due   80.00"

    assert flagged(invoice_of(page)) == {("UNCERTAIN_VALUE", "total")}


def test_statement_that_asks_for_payment_by_a_date_is_an_invoice():
    page = "Alder Water Ltd\nStatement date: 2024-03-14\nDue date: 2024-04-02\nAmount due   $41.20"

    assert invoice_of(as_pdf(page)).entity_type == "invoice"


def test_discount_for_early_payment_leaves_the_total():
    fields = invoice_of(as_pdf(INVOICE + "Discount 2%   £1.20\nAmount due   £58.80")).fields

    assert (fields["total"], fields["amount_due"]) == ("60.00", "58.80")


@pytest.mark.parametrize(
    "lines",
    [
        "Invoice no./date: 9017 / 14.03.2024",
        "Invoice no./date      9017 / 14.03.2024",
        "Your invoice 9017 of 14 March 2024",
        "Invoice no. 9017\nInvoice date / Delivery date   14.03.2024\nOrder date   12.03.2024",
        "Original invoice\nNo. 9017\nDate 20240314",
    ],
)
def test_number_and_date_are_told_apart(lines):
    fields = invoice_of(f"Alder Tools Ltd\n{lines}\nTotal   EUR 10.00").fields

    assert (fields["invoice_number"], fields["issue_date"]) == ("9017", "2024-03-14")


def test_iso_date_is_not_reordered_by_a_day_first_locale():
    assert invoice_of(short_invoice("2023-12-06"), locale="de_DE").fields["issue_date"] == "2023-12-06"


def test_date_with_no_clue_is_flagged_as_ambiguous():
    invoice = invoice_of(short_invoice("03/04/2023"))

    assert flagged(invoice) == {("AMBIGUOUS_DATE", "issue_date")}
    assert "2023-03-04" in invoice.notices[0].message
    assert "2023-04-03" in invoice.notices[0].message


@pytest.mark.parametrize(
    ("clue", "locale", "expected"),
    [
        ("", "en_GB", "2023-04-03"),
        ("", "en_US", "2023-03-04"),
        ("Delivered 28/03/2023", None, "2023-04-03"),
        ("Delivered 28/03/2023", "en_US", "2023-04-03"),
        ("Delivered 02/28/2023", None, "2023-03-04"),
        ("Printed 4 March 2023", None, "2023-03-04"),
        ("Due date: 03/05/2023", None, "2023-04-03"),
        ("Exampleton, TX 75000", None, "2023-03-04"),
        ("Tel +44 20 0000 0000", None, "2023-04-03"),
    ],
)
def test_date_order_comes_from_clues_or_the_locale(clue, locale, expected):
    invoice = invoice_of(short_invoice("03/04/2023", more=clue), locale=locale)

    assert invoice.fields["issue_date"] == expected
    assert not flagged(invoice)


def test_date_is_flagged_when_the_clues_conflict():
    invoice = invoice_of(short_invoice("03/04/2023", "€10.00", "Exampleton, TX 75000"))

    assert flagged(invoice) == {("AMBIGUOUS_DATE", "issue_date")}


def test_number_with_two_readings_is_flagged_until_a_locale_settles_it():
    page = short_invoice(total="EUR 1.234")

    assert flagged(invoice_of(page)) == {("AMBIGUOUS_NUMBER", "total")}
    assert invoice_of(page, locale="de_DE").fields["total"] == "1234"
    assert not flagged(invoice_of(page, locale="de_DE"))


@pytest.mark.parametrize(
    ("clue", "locale", "code"),
    [("Exampleton NSW 2000", None, "AUD"), ("All prices in CAD", None, "CAD"), ("", "en_NZ", "NZD")],
)
def test_dollar_sign_takes_its_currency_from_the_bill_or_the_locale(clue, locale, code):
    invoice = invoice_of(short_invoice(total="$10.00", more=clue), locale=locale)

    assert (invoice.fields["currency"], invoice.notices) == (code, ())


def test_unexplained_dollar_sign_gives_a_warning():
    invoice = invoice_of(short_invoice(total="$10.00"))

    assert invoice.fields["currency"] == "USD"
    assert [notice.code for notice in invoice.notices] == ["CURRENCY_ASSUMED"]


def test_iban_with_wrong_check_digits_is_left_out():
    assert "iban" in invoice_of(short_invoice(more="IBAN DE89 3704 0044 0532 0130 00")).fields
    assert "iban" not in invoice_of(short_invoice(more="IBAN DE88 3704 0044 0532 0130 00")).fields


@pytest.mark.parametrize(
    ("number", "date", "total"),
    [
        ("Faktura číslo", "Datum vystavení", "Celkem k úhradě"),
        ("Faktura VAT nr", "Data wystawienia", "Razem do zapłaty"),
        ("Fakturanr.", "Fakturadato", "I alt"),
        ("Laskun numero", "Laskun päivä", "Yhteensä"),
        ("Fatura No", "Fatura Tarihi", "Genel Toplam"),
        ("Factură nr.", "Data emiterii", "Total de plată"),
        ("Számla száma", "Számla kelte", "Fizetendő összesen"),
        ("No. Invois", "Tarikh", "Jumlah"),
        ("Счёт №", "Дата", "Итого"),
        ("請求書番号", "請求日", "合計"),
        ("发票号码", "开票日期", "价税合计"),
    ],
)
def test_labels_are_known_in_further_languages(number, date, total):
    fields = invoice_of(f"Alder Ltd\n{number}: 17\n{date}: 2024-03-14\n{total}: 10.00 EUR").fields

    assert [fields[key] for key in ("invoice_number", "issue_date", "total")] == ["17", "2024-03-14", "10.00"]


def test_amount_that_wraps_below_its_label_is_still_its_value():
    assert invoice_of(short_invoice(total="\n            USD 10.00")).fields["total"] == "10.00"


def test_credit_note_keeps_its_own_number_and_its_signs():
    page = "Ahorn GmbH\nGutschrift G-7\nzu Rechnung Nr. R-50 vom 01.04.2024\nDatum: 02.05.2024\nGesamt   -119,00 €"
    note = invoice_of(page)

    assert [note.fields[key] for key in ("invoice_number", "issue_date", "total")] == ["G-7", "2024-05-02", "-119.00"]
    assert (note.fields["document_type"], note.evidence["document_type"].quote) == ("credit_note", "Gutschrift")


def test_invoice_that_mentions_a_credit_note_is_none():
    assert "document_type" not in invoice_of(as_pdf(INVOICE + "Credit note CN-4 was settled in cash")).fields


def test_several_invoices_in_one_file_are_flagged():
    both = as_pdf(INVOICE + "~~~\n" + INVOICE.replace("AT-2041", "AT-2042"))

    assert ("SEVERAL_BILLS", None) in flagged(invoice_of(both))


@pytest.mark.parametrize(
    "page",
    [
        INVOICE.replace("INVOICE", "QUOTATION").replace("Invoice ", "Quote   "),
        "^Purchase Order\nDate: 3 March 2024\nInvoice to: Birch Bakery\nSaw   10.00\nTotal   10.00",
        "Minutes of 3 March 2024\nWe discussed the invoice backlog and the total cost of 5,000.00 USD for the tool.",
        "Minutes of 3 March 2024\nThe total cost is 5,000.00 USD.\nAction: send invoice 123 to finance.",
        "^Annual report\nPublished 1 March 2024\nRevenue   900.00\nCash   400.00\nTotal   150.00",
    ],
)
def test_file_that_only_resembles_a_bill_is_a_document(page):
    assert [fact.entity_type for fact in extract(as_pdf(page)).facts] == ["document"]


@pytest.mark.parametrize("kind", ["invoice", "receipt", "document"])
def test_entity_type_forces_the_kind(kind):
    assert [invoice_of(as_pdf(page), entity_type=kind).entity_type for page in (INVOICE, RECEIPT)] == [kind, kind]


def test_entity_type_that_pages_cannot_give_is_reported():
    result = extract(as_pdf(INVOICE), entity_type="contact")

    assert result.codes == {"ENTITY_TYPE_IGNORED"}
    assert result.facts[0].entity_type == "invoice"
