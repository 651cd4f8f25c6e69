import pytest

from interpretation.extractors.base import Fact
from interpretation.model.checking import Checker
from interpretation.model.claims import Cited, Claim
from interpretation.model.grounding import Grounder
from interpretation.model.windows import Window
from interpretation.readers.base import Place
from tests.interpretation.model.samples import INVOICE, VALUES, codes, own_type, said

STATES = ("paid", "unpaid", "past_due")


def ground(kind, value, quote, text=None, locale=None):
    """The evidence that one value gets, and the codes of its notices."""
    text = quote if text is None else text
    cited = Cited(kind, value, quote, choices=STATES)
    claim = Claim(own_type({"field": {}})["thing"], {"field": cited})
    Grounder(Checker(text, locale), Window("model:1", 0, len(text)), ()).ground(claim)
    return cited.span and text[slice(*cited.span)], [notice.code for notice in cited.notices]


@pytest.mark.parametrize(
    ("kind", "value", "quote"),
    [
        ("money", "1234.50", "1.234,50 €"),
        ("money", "-12.5", "(12.50)"),
        ("integer", 12000, "12 000"),
        ("currency", "EUR", "€"),
        ("date", "2025-03-14", "14. März 2025"),
        ("clock", "14:30", "2:30 pm"),
        ("birthday", "--02-29", "29 February"),
        ("date-or-time", "2025-03-14T14:30:00", "14 March 2025, 14:30"),
        ("date-or-time", "2025-03-14T14:30:00+01:00", "14 March 2025 14:30 +0100"),
        ("date-or-time", "2025-03-14T14:30:00Z", "2025-03-14T14:30:00Z"),
        ("text", "DE123456789", "DE 123.456.789"),
        ("text", "1 Mill Lane, Exton", "1 Mill Lane\nExton"),
        ("text", "Lantern Works", "FromLanternWorks"),
        ("text", "灯笼", "上海灯笼公司"),
        ("text", "2025-03-14", "14 March 2025"),
        ("text", "1234.50", "1.234,50"),
        ("choice", "past_due", "Past due"),
        ("boolean", True, "Signed: true"),
        ("json", {"size": 12.5, "tags": ["oak"]}, "oak, 12.5 cm"),
    ],
)
def test_a_quote_shows_its_value_in_the_documents_own_notation(kind, value, quote):
    assert ground(kind, value, quote) == (quote, [])


@pytest.mark.parametrize(
    ("kind", "value", "quote", "text"),
    [
        ("money", "999.00", "Total 214.80", None),
        ("money", "214.80", "Total", "Total 214.80"),
        ("money", "214.80", "214.80", "Total 1,214.80"),
        ("money", "214.80", "214.80", "Total -214.80"),
        ("money", "-214.80", "214.80", None),
        ("currency", "USD", "€5", None),
        ("date", "2025-03-15", "14 March 2025", None),
        ("date", "2024-03-14", "14 March", "14 March 2025 and 2024"),
        ("date", "2023-06-12", "2023-12-06", None),
        ("clock", "02:30", "2:30 pm", None),
        ("date-or-time", "2025-03-14T15:30:00", "14 March 2025, 14:30", None),
        ("date-or-time", "2025-03-14T14:30:00Z", "14 March 2025, 14:30", None),
        ("date-or-time", "2025-03-14T14:30:00Z", "14 March 2025, 14:30 UTC+2", None),
        ("text", "paid", "Unpaid", None),
        ("text", "PAID", "PAID", "UNPAID"),
        ("text", "Ann", "Annabel", None),
        ("text", "ab@example.com", "a.b@example.com", None),
        ("text", "15", "1.5", None),
        ("text", "500", "500", "1,500"),
        ("text", "42", "No. 0042", None),
        ("text", "0042", "No. 42", None),
        ("choice", "paid", "Status: unpaid", None),
        ("choice", 19, "VAT 7%", None),
        ("json", {"size": 13}, "oak, 12.5 cm", None),
    ],
)
def test_a_quote_that_does_not_say_the_value_is_no_evidence(kind, value, quote, text):
    assert ground(kind, value, quote, text) == (None, ["QUOTE_MISMATCH"])


@pytest.mark.parametrize("quote", ["Sum 214.80", "14.80", "", " "])
def test_a_quote_that_is_not_there_is_no_evidence_even_if_the_value_is(quote):
    assert ground("money", "214.80", quote, "Total 214.80") == (None, ["QUOTE_NOT_FOUND"])


def test_a_quote_is_found_whatever_the_model_did_to_spacing_case_and_typography():
    assert ground("text", "O'Neil office", "o'neil office", "😀 你好 O’Neil\n  Oﬃce.") == ("O’Neil\n  Oﬃce", [])


def test_evidence_is_narrowed_from_a_long_quote_and_widened_from_a_short_one():
    assert ground("money", "214.80", "word " * 30 + "214.80") == ("214.80", [])
    assert ground("money", "214.80", "214", "Total 214.80") == ("214.80", [])


@pytest.mark.parametrize(
    ("kind", "value", "quote", "code"),
    [
        ("date", "2023-04-03", "03/04/2023", "AMBIGUOUS_DATE"),
        ("money", "1234", "1.234", "AMBIGUOUS_NUMBER"),
        ("currency", "CAD", "$", "CURRENCY_ASSUMED"),
        ("choice", "paid", "bezahlt", "VALUE_INFERRED"),
        ("boolean", True, "Signed by both", "VALUE_INFERRED"),
    ],
)
def test_a_reading_that_the_quote_leaves_open_is_named(kind, value, quote, code):
    assert ground(kind, value, quote) == (quote, [code])


def test_the_locale_settles_a_date_for_or_against_the_model():
    assert ground("date", "2023-04-03", "03/04/2023", locale="de_DE") == ("03/04/2023", [])
    assert ground("date", "2023-03-04", "03/04/2023", locale="de_DE") == (None, ["QUOTE_MISMATCH"])


@pytest.mark.parametrize(("quote", "code"), [("Total €999.00", "QUOTE_NOT_FOUND"), ("€214.80", "QUOTE_MISMATCH")])
def test_an_ungrounded_value_is_kept_and_flagged_without_evidence_and_costs_confidence(read, quote, code):
    invoice = read(INVOICE, [("invoice", VALUES | {"total": ("999.00", quote)})]).facts[0]

    assert (invoice.fields["total"], codes(invoice), invoice.notices[0].review) == ("999.00", [(code, "total")], True)
    assert set(invoice.fields) - set(invoice.evidence) == {"total"}
    assert invoice.confidence < 0.65


def test_an_ungrounded_extra_value_costs_confidence_but_asks_for_no_review(read):
    invoice = read(INVOICE, [("invoice", VALUES | said(order="PO-7"))]).facts[0]

    assert (codes(invoice), invoice.notices[0].review) == ([("QUOTE_NOT_FOUND", "order")], False)
    assert invoice.confidence < 0.9


def test_a_repeated_amount_points_to_the_line_with_its_label(read):
    text = "Wick 9.00\nCash 9.00\nTotal 9.00\n"

    (receipt,) = read(text, [("receipt", said(total="9.00"))]).facts

    assert receipt.evidence["total"].start == text.rindex("9.00")


def test_a_repeated_value_points_to_where_the_rules_found_it(read):
    text = "9.00\n9.00\n9.00\n"
    by_rules = Fact("receipt", {"total": "9.00"}, {"total": Place(5, 9, "9.00")}, "document")

    (receipt,) = read(text, [("receipt", said(total="9.00"))], rule_facts=[by_rules]).facts

    assert receipt.evidence["total"].start == 5


def test_only_a_statements_column_may_give_an_amount_its_sign(read):
    answer = [("transaction", said(date="2025-03-14") | {"amount": ("-4.20", "4.20")})]
    answer += [("receipt", {"line_items": [{"amount": ("-7.00", "7.00")}]})]

    entry, receipt = read("Date Out In\n2025-03-14 4.20\nWick 7.00", answer).facts

    assert (codes(entry), codes(receipt)) == ([], [("QUOTE_MISMATCH", "line_items")])


def test_an_invented_vendor_does_not_become_a_company(read):
    (invoice,) = read(INVOICE, [("invoice", VALUES | said(vendor_name="Acme"))]).facts

    assert codes(invoice) == [("QUOTE_NOT_FOUND", "vendor_name")]


def test_an_invented_key_cannot_merge_a_fact_into_another_entity(read):
    emails = [(address, address) for address in ("other@example.com", "sam@example.com")]

    (fact,) = read("Sam Sample sam@example.com", [("contact", said(name="Sam Sample") | {"emails": emails})]).facts

    assert (fact.fields["emails"], fact.unknown_fields) == (["sam@example.com"], {"emails.0": "other@example.com"})
    assert (codes(fact), fact.evidence["emails.0"].quote) == ([("QUOTE_NOT_FOUND", "emails")], "sam@example.com")
