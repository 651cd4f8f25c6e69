"""Tasks, and rows read as a type that the caller names."""

import json

import pytest

from tests.support.extraction import extract
from tests.support.tables import read_csv, types

PART = {
    "type": "object",
    "required": ["number", "price"],
    "properties": {
        "number": {"type": "string"},
        "price": {"type": "string", "format": "money"},
        "currency": {"type": "string", "format": "currency"},
        "in_stock": {"type": ["integer", "null"]},
        "weight": {"type": "number", "title": "Mass (kg)"},
        "active": {"type": "boolean"},
        "checked_on": {"type": "string", "format": "date"},
        "grade": {"type": "string", "enum": ["Fine", "Coarse"]},
        "tags": {"type": "array", "items": {"type": "string"}},
        "size": {"type": "object"},
        "extra": True,
    },
}


def read_parts(content, file_name="upload.csv"):
    return extract(content, file_name, entity_type="part", schema=PART)


@pytest.mark.parametrize(
    "table",
    [
        "Task,Status,Due Date,Notes\nFile taxes,Open,2024-03-25,Bring receipts\n",
        "title,description,status,due\nFile taxes,Bring receipts,Open,03/25/2024\n",
        "Betreff;Fällig am;Status;Notizen\nFile taxes;25.03.2024;Open;Bring receipts\n",
    ],
)
def test_a_to_do_list_gives_tasks(table):
    assert read_csv(table).fields("task") == [
        {"title": "File taxes", "status": "Open", "due_date": "2024-03-25", "description": "Bring receipts"}
    ]


def test_a_due_time_keeps_its_offset():
    (task,) = read_csv("task,deadline\nCall,2024-03-25 14:30+01:00\n").fields("task")
    assert task["due_date"] == "2024-03-25T14:30:00+01:00"


@pytest.mark.parametrize(
    ("due", "value", "codes"),
    [
        ("2024-03-25 14:30 EST", "2024-03-25T14:30:00", ["UNKNOWN_TIME_ZONE"]),
        ("2024-03-25 14:30 UTC", "2024-03-25T14:30:00+00:00", []),
        ("2024-03-25 27:30", None, ["UNREADABLE_VALUE"]),
    ],
)
def test_no_part_of_a_due_time_is_dropped_without_a_warning(due, value, codes):
    (task,) = read_csv(f"task,deadline\nCall,{due}\n").facts
    assert (task.fields.get("due_date"), [notice.code for notice in task.notices]) == (value, codes)


@pytest.mark.parametrize(
    "table",
    [
        "title,status\nAn Example Film,Released\n",
        "name,status\nCorner Shop,open\n",
        "title,status,due date,amount\nMarch bill,open,2024-03-25,12.00\n",
    ],
)
def test_a_title_and_a_status_alone_make_no_task(table):
    assert types(read_csv(table)) == {"record"}


def test_columns_fill_the_named_schema_in_its_forms():
    result = read_parts(
        "Part Number;PRICE;Currency;In stock;Mass (kg);Active;checkedOn;Grade;Tags;size.width;Shelf\n"
        "007;1.234,50;€;1.200;0,25;ja;25.03.2024;fine;steel, small;4 mm;B2\n"
    )
    assert result.fields("part") == [
        {
            "number": "007",
            "price": "1234.50",
            "currency": "EUR",
            "in_stock": 1200,
            "weight": 0.25,
            "active": True,
            "checked_on": "2024-03-25",
            "grade": "Fine",
            "tags": ["steel", "small"],
            "size": {"width": "4 mm"},
        }
    ]
    assert result.facts[0].unknown_fields == {"Shelf": "B2"}
    assert not result.notices


def test_a_value_that_does_not_fit_its_field_is_kept_and_flagged():
    (fact,) = read_parts("number,price\n007,banana\n").facts
    assert (fact.fields, fact.unknown_fields) == ({"number": "007"}, {"price": "banana"})
    assert [(notice.code, notice.field) for notice in fact.notices] == [("UNREADABLE_VALUE", "price")]


def test_a_json_object_with_a_list_in_it_is_one_entity_of_the_named_type():
    part = {"number": "007", "price": 1.5, "size": {"width": 4}, "extra": [{"note": "x" * 200}]}
    assert read_parts(json.dumps(part), "part.json").fields("part") == [part | {"price": "1.5"}]


def test_columns_that_fit_no_field_give_records_and_a_warning():
    result = read_parts("colour,shape\nred,round\n")
    assert types(result) == {"record"}
    assert [(notice.code, notice.review) for notice in result.notices] == [("COLUMNS_NOT_FOUND", True)]


def test_asking_for_records_turns_recognition_off():
    assert types(read_csv("name,email\nAda,ada@example.com\n", entity_type="record")) == {"record"}


def test_a_birthday_field_reads_as_a_contacts_does():
    schema = {"properties": {"born": {"type": "string", "format": "birthday"}}}
    result = extract("pet,born\nRex,--03-04\nTom,25.03.55\n", "pets.csv", entity_type="pet", schema=schema)
    assert result.fields("pet") == [{"born": "--03-04"}, {"born": "1955-03-25"}]


def test_an_empty_list_has_no_items():
    assert read_parts("number,tags\n007,[]\n").fields("part") == [{"number": "007", "tags": []}]
