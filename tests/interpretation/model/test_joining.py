import pytest

from tests.interpretation.model.samples import INVOICE, VALUES, codes, own_type, said

HEAD = {name: VALUES[name] for name in ("vendor_name", "invoice_number", "issue_date")}
WICK, GLASS = VALUES["line_items"]


@pytest.fixture
def read_parts(read, endpoint):
    """Each part is a window's text with the answer to it."""

    def run(*parts, size=200, **settings):
        answers = iter(answer for _, answer in parts)
        text = "".join(text.ljust(size - 1) + "\n" for text, _ in parts)
        facts = read(text, lambda request: next(answers), chunk_characters=size, **settings).facts
        assert len(endpoint.requests) == len(parts)
        return facts

    return run


def test_an_invoice_that_runs_across_windows_is_one_invoice(read_parts):
    top, bottom = INVOICE.split("Glass")

    invoice, _ = read_parts(
        (top, [("invoice", HEAD | {"line_items": [WICK]})]),
        ("Glass" + bottom, [("invoice", {"total": VALUES["total"], "line_items": [GLASS]})]),
        ("Order PO-7", [("invoice", said(order="PO-7"))]),
        ("Terms: net 30", [("document", said(title="Terms", terms="net 30"))]),
    )

    assert [item["description"] for item in invoice.fields["line_items"]] == ["Wick", "Glass"]
    assert (invoice.fields["invoice_number"], invoice.fields["total"]) == ("LW-1042", "214.80")
    assert (invoice.unknown_fields, invoice.notices) == ({"order": "PO-7", "terms": "net 30"}, ())
    assert invoice.evidence["line_items.1.description"].start == 200


def test_parts_that_contradict_each_other_are_flagged(read_parts):
    invoice, _ = read_parts(
        (INVOICE, [("invoice", VALUES)]),
        ("LW-1042 Total 300.00", [("invoice", said(invoice_number="LW-1042", total="300.00"))]),
    )

    assert (invoice.fields["total"], codes(invoice)) == ("300.00", [("CONFLICTING_VALUES", "total")])


def test_two_invoices_in_one_file_stay_two_and_share_their_vendor(read_parts):
    first, second, company = read_parts(
        (INVOICE, [("invoice", VALUES)]),
        (INVOICE.replace("1042", "1043"), [("invoice", VALUES | said(invoice_number="LW-1043"))]),
    )

    assert [each.fields["invoice_number"] for each in (first, second)] == ["LW-1042", "LW-1043"]
    assert (first.anchor != second.anchor, company.entity_type) == (True, "company")


def test_what_is_reported_again_from_the_opening_counts_once(read_parts):
    task = ("task", said(title="Oil the hinge"))

    facts = read_parts(("Oil the hinge\n", [task]), ("Mend the gate", [task, ("task", said(title="Mend the gate"))]))

    assert [fact.fields["title"] for fact in facts] == ["Oil the hinge", "Mend the gate"]


def test_equal_rows_in_the_text_are_separate_and_a_models_repeat_is_not(read_parts):
    row = ("transaction", said(date="2025-03-14", amount="-4.20"))

    facts = read_parts(("2025-03-14 -4.20\n2025-03-14 -4.20", [row] * 3), ("2025-03-14 -4.20", [row]))

    assert [fact.anchor for fact in facts] == ["text:1", "text:2", "text:3"]


def test_a_line_item_is_not_counted_more_often_than_it_is_written(read):
    text = INVOICE + "Wick 2 50.00 100.00\n"

    invoice = read(text, [("invoice", VALUES | {"line_items": [WICK, GLASS, GLASS, WICK]})]).facts[0]

    assert [item["description"] for item in invoice.fields["line_items"]] == ["Wick", "Glass", "Wick"]


def contact(address=None, **values):
    return [("contact", said(**values) | ({"emails": [(address, address)]} if address else {}))]


def test_two_people_of_one_name_on_either_side_of_a_cut_stay_two(read_parts):
    facts = read_parts(
        ("Sam Sample a@example.com", contact("a@example.com", name="Sam Sample")),
        ("Sam Sample b@example.com", contact("b@example.com", name="Sam Sample")),
    )

    assert [fact.fields["emails"] for fact in facts] == [["a@example.com"], ["b@example.com"]]


@pytest.mark.parametrize(("size", "count"), [(100, 1), (1000, 2)])
def test_a_name_and_an_address_are_joined_only_if_they_stand_together(read_parts, size, count):
    facts = read_parts(
        ("Sam Sample", contact(name="Sam Sample")), ("a@example.com", contact("a@example.com")), size=size
    )

    assert len(facts) == count


def test_a_tenants_type_gathers_its_fields_and_lists_from_all_windows(read_parts):
    text = {"type": "string"}
    schemas = own_type({"code": text, "end": text, "parts": {"type": "array", "items": text}}, required=["code"])

    (fact,) = read_parts(
        ("K-1 bolt", [("thing", said(code="K-1") | {"parts": [("bolt", "bolt")]})]),
        ("nut, in June", [("thing", said(end="June") | {"parts": [("nut", "nut")]})]),
        schemas=schemas,
        size=1000,
    )

    assert fact.fields == {"code": "K-1", "end": "June", "parts": ["bolt", "nut"]}


def test_anchors_do_not_depend_on_the_order_of_the_reply(read, journal):
    text, tasks = (
        "Oil the hinge\nMend the gate\n",
        [("task", said(title=t)) for t in ("Oil the hinge", "Mend the gate")],
    )
    first = read(text, tasks).facts
    journal.calls.clear()

    assert read(text, tasks[::-1]).facts == first
