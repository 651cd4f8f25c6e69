import random
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from observations.finding import ordering, walking
from observations.finding.fields import Fields
from observations.finding.listing import list_entities
from observations.schemas.schema import Schema
from tenants.paging import PageRequest
from tests.support.api import ok, refusal


def listed(owner, field, query):
    return [each["fields"].get(field) for each in owner.every(f"/v1/entities?limit=2&{query}")]


def test_amounts_compare_as_numbers(owner, fill):
    amounts = ["100.00", "9.5", "-20", "-3.25", "0", "1000", "9.50"]
    fill("transaction", [{"amount": amount} for amount in amounts])

    assert listed(owner, "amount", "order=amount") == ["-20", "-3.25", "0", "9.5", "9.50", "100.00", "1000"]
    assert listed(owner, "amount", "field.amount.gte=-3.25&field.amount.lte=100&order=-amount") == [
        *("100.00", "9.50", "9.5", "0", "-3.25")
    ]
    assert listed(owner, "amount", "field.amount.gt=9.5&field.amount.lt=1000") == ["100.00"]
    assert listed(owner, "amount", "field.amount=9.500") == ["9.5", "9.50"]
    assert listed(owner, "amount", "field.amount.gte=5&field.amount.lte=4") == []


def test_times_compare_as_instants_and_a_date_covers_its_day(owner, fill):
    tokyo, day, noon, late = "2025-03-02T01:00:00+09:00", "2025-03-01", "2025-03-01T12:00:00Z", "2025-03-01T23:00-05:00"
    fill("event", [{"start": start} for start in (tokyo, day, noon, late)])

    assert listed(owner, "start", "order=start") == [day, noon, tokyo, late]
    assert listed(owner, "start", "field.start=2025-03-01") == [tokyo, day, noon]
    assert listed(owner, "start", "field.start.lte=2025-03-01") == [day, noon, tokyo]
    assert listed(owner, "start", "field.start.gt=2025-03-01") == [late]
    assert listed(owner, "start", "field.start=2025-03-01T13:00:00+01:00") == [noon]


def test_text_is_equal_whatever_its_case_and_accents_but_never_a_number(owner, fill):
    long = "x" * 5000
    fill("task", [{"title": title} for title in ("Zebra", "Éclair", "apple", "007", "7", long + "a", long + "b")])

    assert listed(owner, "title", "field.title=ECLAIR") == ["Éclair"]
    assert listed(owner, "title", "field.title=7") == ["7"]
    assert listed(owner, "title", f"field.title={long}b") == [long + "b"]
    assert listed(owner, "title", "field.title.gte=a&field.title.lt=x") == ["apple", "Éclair"]


def test_a_list_matches_by_any_item_and_its_entity_comes_once(owner, fill):
    emails = {"one": ["b@example.com", "z@example.com"], "two": ["c@example.com", "d@example.com"]}
    fill("contact", [{"name": "none"}, *({"name": name, "emails": own} for name, own in emails.items())])

    assert listed(owner, "name", "field.emails=Z@example.com") == ["one"]
    assert listed(owner, "name", "order=emails") == listed(owner, "name", "order=-emails") == ["one", "two", "none"]
    assert listed(owner, "name", "field.emails.gte=c") == ["two", "one"]


def test_nested_fields_and_the_cells_of_records_are_filtered(owner, fill):
    fill("invoice", [{"invoice_number": n, "line_items": [{"amount": "5"}, {"amount": n}]} for n in ("30", "200")])
    cells = [{"Unit price": price, "a.b": price} for price in ("9", "10", "n/a")]
    fill("record", [{"values": values} for values in cells])

    assert listed(owner, "invoice_number", "field.line_items.amount.gte=100") == ["200"]
    assert listed(owner, "values", "field.values.Unit price.gt=9") == [cells[1]]
    assert listed(owner, "values", "field.values.a.b=N/A") == [cells[2]]


def test_without_a_type_a_field_is_sought_in_every_type_that_has_it(owner, fill):
    fill("task", [{"title": "Call"}])
    fill("invoice", [{"total": "20"}, {"total": "5"}])
    fill("receipt", [{"total": "10"}])

    assert listed(owner, "total", "order=-total") == ["20", "10", "5", None]
    assert listed(owner, "total", "field.total.gte=10") == ["10", "20"]
    assert listed(owner, "total", "order=-created_at") == ["10", "5", "20", None]
    assert listed(owner, "total", "entity_type=invoice&order=total") == ["5", "20"]


@pytest.mark.parametrize("few", [1, 8, 5000])
def test_every_plan_pages_through_ties_and_gaps_as_sorting_everything_would(owner, fill, monkeypatch, few):
    monkeypatch.setattr(walking, "FEW", few)
    chance = random.Random(few)
    choices = {"amount": ["-1", "2", "10"], "currency": ["EUR", "EUR", "USD"], "date": ["2025-01-01", "2025-02-01"]}
    rows = [
        {"reference": "r"} | {name: chance.choice(values) for name, values in choices.items() if chance.random() < 0.7}
        for _ in range(24)
    ]
    entities = dict(zip(fill("transaction", rows), rows, strict=True))
    filters = [
        ({}, lambda row: True),
        ({"currency": "USD"}, lambda row: row.get("currency") == "USD"),
        ({"date.gte": "2025-01-15"}, lambda row: row.get("date") == "2025-02-01"),
        (
            {"currency": "EUR", "amount.lt": "10"},
            lambda row: row.get("currency") == "EUR" and int(row.get("amount", 10)) < 10,
        ),
    ]
    for fields, holds in filters:
        kept = [entity_id for entity_id, row in entities.items() if holds(row)]
        for order in ("amount", "-amount", "created_at", "-created_at"):
            descending = order.startswith("-")
            valued = [each for each in kept if "amount" in order and "amount" in entities[each]]
            expected = sorted(valued, key=lambda each: (int(entities[each]["amount"]), each), reverse=descending)
            expected += sorted(set(kept) - set(valued), reverse=descending)
            found, cursor = [], None
            while cursor or not found:
                asked = {"entity_type": "transaction", "fields": fields, "order": order}
                page = list_entities(actor=owner.actor, page=PageRequest(cursor, 4), **asked)
                assert page.rows
                found, cursor = found + [str(row.id) for row in page.rows], page.next_cursor
            assert found == expected, (fields, order)


def test_a_cursor_outlives_the_entity_that_it_points_at(owner, fill):
    _, second, *_ = fill("task", [{"title": title} for title in "abcd"])
    page = owner.read("/v1/entities", order="title", limit=2)
    ok(owner.correct(second, "title", "A"))

    assert [each["fields"]["title"] for each in owner.every(page["next"])] == ["c", "d"]
    assert listed(owner, "title", "field.title=b") == []


def test_a_source_lists_each_of_its_entities_once_until_it_is_archived(owner, fill):
    rows = "name,email\nB,b@example.com\nA,a@example.com\nB,b@example.com\nC,c@example.com\n"
    fill("contact", [{"name": "Elsewhere"}])
    source_id = owner.ingest(rows.encode(), "contacts.csv")["source_id"]

    assert listed(owner, "name", f"source_id={source_id}") == ["B", "A", "C"]
    assert listed(owner, "name", f"source_id={source_id}&order=-name") == ["C", "B", "A"]
    assert listed(owner, "name", f"source_id={source_id}&field.name.gte=b") == ["B", "C"]
    ok(owner.delete(f"/v1/sources/{source_id}"))
    assert listed(owner, "name", f"source_id={source_id}") == []
    assert listed(owner, "name", "order=name") == ["Elsewhere"]


def test_a_source_that_was_attached_to_a_write_lists_its_entity(owner):
    body = {"entity_type": "task", "properties": {"title": "Call"}, "raw_content": "Call"}
    source_id = ok(owner.post("/v1/entities", json=body))["source_id"]
    owner.write("task", title="Other")

    assert listed(owner, "title", f"source_id={source_id}") == ["Call"]
    assert listed(owner, "title", f"source_id={source_id}&field.title=call") == ["Call"]


def test_a_filter_that_cannot_be_meant_is_refused_by_name(owner, fill):
    fill("task", [{"title": "a"}, {"title": "b"}])
    cursor = owner.read("/v1/entities", order="title", limit=1)["next"].partition("cursor=")[2]
    for query, field in {
        "field.totl=1": "field.totl",
        "field.total.gte=banana": "field.total.gte",
        "field.total=1e99999": "field.total",
        "field.total.between=1": "field.total.between",
        "field.issue_date=2025-02-30": "field.issue_date",
        "field.title=%00": "field.title",
        "field.=1": "field.",
        "field.line_items=1": "field.line_items",
        "entity_type=task&field.total=1": "field.total",
        "order=nothing": "order",
        "order=-": "order",
        f"order=-title&cursor={cursor}": "cursor",
        "cursor=W10": "cursor",
        "cursor=W251bGwsZmFsc2UsIiIsMV0": "cursor",
    }.items():
        response = owner.get(f"/v1/entities?{query}")
        assert (*refusal(response), response.json()["field"]) == (400, "INVALID_REQUEST", field), query


@given(*[st.decimals(-(10**30), 10**30, places=places) for places in (0, 2, 30)])
def test_numbers_sort_as_their_keys_do(a, b, c):
    numbers = [a, b, c, Decimal(0)]
    assert sorted(numbers, key=lambda each: ordering.number(f"{each:f}")) == sorted(numbers)
    assert ordering.number(int(a)) == ordering.number(f"{a:f}.00")


def test_a_fields_kind_is_read_through_alternatives_and_lists():
    properties = {
        "count": {"type": ["integer", "null"]},
        "done": {"anyOf": [{"type": "boolean"}, {"type": "null"}]},
        "size": {"enum": [1, 2.5]},
        "prices": {"type": "array", "items": {"allOf": [{"type": "string", "format": "money"}]}},
        "either": {"type": ["string", "number"]},
        "anything": True,
    }
    fields = Fields(Schema("own", 1, {"properties": properties}))
    kinds = [fields[name].encode.__name__ for name in properties]
    assert kinds == ["number", "boolean", "number", "number", "untyped", "untyped"]
