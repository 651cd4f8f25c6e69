import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.readers import decoding
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.tables import entries, records

ROWS = [{"item": "Bolt 🔩", "count": 12, "size": {"mm": 4.5}}, {"item": "Nut", "count": 30, "tags": ["a", None]}]
LINES = "\n".join(map(json.dumps, ROWS))


@pytest.mark.parametrize(
    ("text", "pointer"),
    [
        (json.dumps(ROWS), "/1"),
        (json.dumps(ROWS, indent=2, ensure_ascii=False).encode("utf-16"), "/1"),
        (LINES, "/1"),
        ("// exported today\n" + LINES.replace("\n", ",\r\n"), "/1"),
        ("".join(json.dumps(row, indent=1) for row in ROWS), "/1"),
        (json.dumps({"ok": True, "data": {"a/b": ROWS}}), "/data/a~1b/1"),
    ],
)
def test_every_shape_gives_the_same_rows(text, pointer):
    result = extract(text)
    place = result.facts[1].evidence["values"]
    assert records(result) == ROWS
    assert (json.loads(place.quote), place.path) == (ROWS[1], pointer)
    assert not result.needs_review


def test_an_object_of_like_objects_is_a_table_that_keeps_its_keys():
    result = extract(json.dumps({"x1": ROWS[0], "x2": ROWS[1]}))
    assert records(result) == [{"_key": "x1", **ROWS[0]}, {"_key": "x2", **ROWS[1]}]


def test_a_single_object_is_one_row():
    assert records(extract(json.dumps(ROWS[0]))) == ROWS[:1]


def test_a_list_of_lists_has_a_header_like_any_grid():
    assert records(extract('[["item", "count"], ["Bolt", 12]]')) == [{"item": "Bolt", "count": 12}]


def test_a_list_of_plain_values_is_one_column():
    assert records(extract('["red", 2]')) == [{"value": "red"}, {"value": 2}]


def test_numbers_that_a_double_would_change_stay_text():
    result = extract('[{"id": 12345678901234567890, "x": 0.12345678901234567890123, "big": 1e999, "none": NaN}]')
    assert records(result) == [{"id": "12345678901234567890", "x": "0.12345678901234567890123", "big": "1e999"}]


def test_a_wrapper_names_the_account_of_its_transactions():
    entry = {"bookingDate": "2024-03-04", "amount": {"value": -4.125, "currency": "KWD"}, "description": "Coffee"}
    result = extract(json.dumps({"account": "00112233", "transactions": [entry]}))
    (fact,) = result.facts
    assert entries(result) == [("2024-03-04", "-4.125")]
    assert (fact.fields["account"], fact.fields["currency"]) == ("00112233", "KWD")
    assert (fact.evidence["amount"].path, fact.evidence["account"].path) == ("/transactions/0/amount/value", "/account")
    assert not result.needs_review


def test_each_list_in_a_wrapper_is_a_table():
    result = extract(json.dumps({"parts": ROWS, "people": [{"name": "Ada", "email": "ada@example.com"}]}))
    assert [(table.sheet, table.row_count) for table in result.tables] == [("parts", 2), ("people", 1)]


@pytest.mark.parametrize("position", [0, 1, 2])
def test_a_broken_line_costs_only_itself(position):
    lines = LINES.splitlines()
    lines.insert(position, '{"item": "Pin", "cou')
    result = extract("\n".join(lines))
    assert records(result) == ROWS
    assert [(notice.code, notice.review) for notice in result.notices] == [("ROW_SKIPPED", True)]
    assert f"line {position + 1} " in result.notices[0].message


def test_a_file_that_is_cut_off_is_damaged():
    with pytest.raises(NeotomaError, match="line 10") as raised:
        extract("\n".join(json.dumps(ROWS, indent=1).splitlines()[:10]))
    assert raised.value.code == Code.DAMAGED_FILE


@pytest.mark.parametrize("text", ["[1] See the appendix.\n[2] Ibid.\n", "[section]\nkey = 1\n", "{name} is a template"])
def test_text_that_begins_with_a_bracket_is_not_json(text):
    assert extract(text, "notes.txt").format == "text"


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("[" * 101 + "]" * 101, "nesting"),
        ("[" * 100_000, "nesting"),
        ('{"a":' * 101 + "1" + "}" * 101, "nesting"),
        ("[1, 2, 3]", "rows"),
        ('{"a": 1}\n' * 3, "rows"),
    ],
    ids=range(5),
)
def test_limits_are_named(text, limit):
    with pytest.raises(NeotomaError) as raised:
        extract(text, limits=Limits(rows=2))
    assert (raised.value.code, raised.value.context) == (Code.LIMIT_EXCEEDED, {"limit": limit})


def test_values_may_straddle_the_pieces_in_which_the_file_is_read(monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 7)
    assert records(extract(json.dumps({"total": 1234567890, "rows": ROWS * 5}))) == ROWS * 5


keys = st.sampled_from(["name", "email", "date", "amount", "a/b", "", "task", "due"])
scalars = st.none() | st.booleans() | st.integers(-99, 99) | st.sampled_from(["2024-03-01", "a@b.example", '"é', ""])
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner), max_leaves=12)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.dictionaries(keys, values), min_size=1, max_size=3))
def test_every_pointer_leads_to_its_quote(rows):
    for fact in extract(json.dumps(rows), entity_type="record").facts:
        for place in fact.evidence.values():
            assert json.loads(place.quote) == rows[int(place.path[1:])]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(values, st.integers(0, 60), st.sampled_from(["", "", *'"{}[],:\n\\']))
def test_damaged_json_raises_nothing_but_our_error(value, position, inserted):
    text = json.dumps(value)
    with suppress(NeotomaError):
        result = extract(text[:position] + inserted + text[position + 1 :], "upload.json")
        assert result is None or result.facts
