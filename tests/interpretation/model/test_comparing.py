import pytest

from interpretation.extractors.base import Fact, Options
from interpretation.readers.base import Place
from tests.interpretation.model.samples import INVOICE, ROW_LENGTH, VALUES, codes, read_rows, said, statement

BY_RULES = {
    "vendor_name": "LANTERN WORKS",
    "vendor_tax_id": "GB 123 456 789",
    "invoice_number": "LW-1042",
    "issue_date": "2025-03-14",
    "total": "214.8",
    "currency": "EUR",
    "amount_due": "214.80",
    "line_items": [{"description": "Wick"}],
}


def invoice(**changes):
    return [Fact("invoice", BY_RULES | changes, {}, "document")]


def rows(count):
    return [
        Fact(
            "transaction",
            {"date": "2025-03-14", "amount": f"-{row + 1000}.50"},
            {"date": Place(row * ROW_LENGTH, row * ROW_LENGTH + 10, "2025-03-14")},
            f"Sheet1:{row}",
        )
        for row in range(count)
    ]


def test_another_spelling_of_the_same_values_is_no_disagreement(read):
    reading = read(INVOICE, [("invoice", VALUES)], rule_facts=invoice())

    assert (reading.facts[0].notices, reading.notices) == ((), [])


def test_each_value_that_the_rules_read_differently_asks_for_a_review(read):
    changes = {
        "total": "-214.80",
        "vendor_tax_id": "GB987654321",
        "vendor_name": "Glass",
        "document_type": "credit_note",
    }

    fact = read(INVOICE, [("invoice", VALUES)], rule_facts=invoice(**changes)).facts[0]

    assert sorted(codes(fact)) == [("MODEL_DISAGREES", name) for name in sorted(changes)]
    assert all(notice.review for notice in fact.notices)
    assert (fact.fields["total"], fact.confidence) == ("214.80", 0.65)
    assert "read '214.80', but the rules read '-214.80'" in fact.notices[-1].message


def test_zeros_before_a_number_and_a_required_value_that_the_model_lacks_are_disagreements(read):
    values = VALUES | said(invoice_number="1042") | {"total": None}

    fact = read(INVOICE, [("invoice", values)], rule_facts=invoice(invoice_number="01042")).facts[0]

    assert codes(fact) == [("MODEL_DISAGREES", "invoice_number"), ("MODEL_DISAGREES", "total")]


@pytest.mark.parametrize("answer", [[], [("receipt", said(total="214.80"))], [("task", said(title="Wick"))]])
def test_another_kind_of_document_than_the_rules_saw_asks_for_a_review(read, answer):
    reading = read(INVOICE, answer, rule_facts=invoice())

    assert codes(reading) + codes(reading.facts[0]) == [("MODEL_DISAGREES", None)]


def test_a_type_that_the_caller_named_is_not_held_against_the_rules(read):
    reading = read(INVOICE, [("task", said(title="Wick"))], rule_facts=invoice(), options=Options("task"))

    assert codes(reading) + codes(reading.facts[0]) == []


def test_rows_take_the_rules_anchors_and_skipped_ones_are_counted(read):
    reading = read(statement(4), lambda request: read_rows(request)[1:3], rule_facts=rows(4))

    assert [(fact.anchor, fact.notices) for fact in reading.facts] == [("Sheet1:1", ()), ("Sheet1:2", ())]
    assert codes(reading) == [("MODEL_DISAGREES", None)]
    assert "The rules read 2 of type transaction" in reading.notices[0].message
