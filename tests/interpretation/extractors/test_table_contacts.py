import json

import pytest

from tests.support.extraction import extract
from tests.support.tables import csv_text, read_csv, types

ADA = {
    "name": "Ada Example",
    "emails": ["ada@example.com", "ada@work.example"],
    "phones": ["+1 555 0100", "555-0101"],
    "organization": "Acme",
    "title": "Engineer",
    "addresses": ["1 Main St, Springfield, 01101"],
    "birthday": "1980-03-25",
}
ADDRESS_BOOKS = {
    "numbered values with labels": {
        "First Name": "Ada",
        "Last Name": "Example",
        "Phonetic First Name": "Ay-da",
        "Organization Name": "Acme",
        "Organization Title": "Engineer",
        "Birthday": "1980-03-25",
        "E-mail 1 - Label": "* Home",
        "E-mail 1 - Value": "ada@example.com ::: ada@work.example",
        "Phone 1 - Label": "Mobile",
        "Phone 1 - Value": "+1 555 0100 ::: 555-0101",
        "Address 1 - Formatted": "1 Main St\nSpringfield\n01101",
        "Address 1 - Street": "1 Main St",
        "Address 1 - City": "Springfield",
        "Address 1 - Postal Code": "01101",
    },
    "numbered organizations": {
        "Name": "Ada Example",
        "Given Name": "Ada",
        "Family Name": "Example",
        "Birthday": "1980-03-25",
        "E-mail 1 - Type": "Home",
        "E-mail 1 - Value": "ada@example.com",
        "E-mail 2 - Value": "ada@work.example",
        "Phone 1 - Value": "+1 555 0100",
        "Phone 2 - Value": "555-0101",
        "Address 1 - Street": "1 Main St",
        "Address 1 - City": "Springfield",
        "Address 1 - Postal Code": "01101",
        "Organization 1 - Name": "Acme",
        "Organization 1 - Title": "Engineer",
    },
    "business and home columns": {
        "Title": "Dr.",
        "First Name": "Ada",
        "Middle Name": "",
        "Last Name": "Example",
        "Company": "Acme",
        "Job Title": "Engineer",
        "Business Street": "1 Main St",
        "Business Street 2": "",
        "Business City": "Springfield",
        "Business Postal Code": "01101",
        "Home Street": "",
        "Assistant's Phone": "555-0199",
        "Business Fax": "555-0198",
        "Business Phone": "+1 555 0100",
        "Mobile Phone": "555-0101",
        "Anniversary": "0/0/00",
        "Birthday": "3/25/1980",
        "E-mail Address": "ada@example.com",
        "E-mail Type": "SMTP",
        "E-mail Display Name": "Ada (ada@example.com)",
        "E-mail 2 Address": "ada@work.example",
        "Priority": "Normal",
    },
    "a birthday in three columns": {
        "Display Name": "Ada Example",
        "Primary Email": "ada@example.com",
        "Secondary Email": "ada@work.example",
        "Work Phone": "+1 555 0100",
        "Mobile Number": "555-0101",
        "Home Address": "1 Main St",
        "Home Address 2": "",
        "Home City": "Springfield",
        "Home ZipCode": "01101",
        "Job Title": "Engineer",
        "Organization": "Acme",
        "Birth Year": "1980",
        "Birth Month": "3",
        "Birth Day": "25",
    },
    "French": {
        "Nom": "Example",
        "Prénom": "Ada",
        "Courriel": "Ada <ada@example.com>; ada@work.example",
        "Téléphone": "+1 555 0100",
        "Portable": "555-0101",
        "Société": "Acme",
        "Fonction": "Engineer",
        "Adresse": "1 Main St",
        "Ville": "Springfield",
        "Code postal": "01101",
        "Date de naissance": "25 mars 1980",
    },
}


@pytest.mark.parametrize("layout", ADDRESS_BOOKS)
def test_every_address_book_gives_the_same_contact(layout):
    row = ADDRESS_BOOKS[layout]
    result = read_csv(csv_text([row.keys(), row.values()]))
    assert result.fields("contact") == [ADA]
    assert result.facts[0].evidence["emails.1"].quote == "ada@work.example"
    assert not result.notices


def test_nested_json_gives_the_same_contact():
    person = {
        "name": {"first": "Ada", "last": "Example"},
        "emails": ADA["emails"],
        "phoneNumbers": [{"type": "home", "number": "+1 555 0100"}, {"type": "work", "number": "555-0101"}],
        "company": {"name": "Acme"},
        "jobTitle": "Engineer",
        "address": {"street": "1 Main St", "city": "Springfield", "zip": "01101"},
        "dob": "1980-03-25",
    }
    assert extract(json.dumps([person])).fields("contact") == [ADA]
    assert extract(json.dumps(person)).fields("contact") == [ADA]


def test_other_columns_become_unknown_fields():
    result = read_csv("name,email,shoe size\nAda,ada@example.com,38\nBob,bob@example.com,44\n")
    assert [fact.unknown_fields for fact in result.facts] == [{"shoe size": "38"}, {"shoe size": "44"}]


def test_nothing_but_an_address_becomes_an_email():
    result = read_csv("name,email\nAda,ada@example.com\nBob,n/a\nCy,ask reception\n")
    assert [fields.get("emails") for fields in result.fields("contact")] == [["ada@example.com"], None, None]
    assert [[notice.code for notice in fact.notices] for fact in result.facts] == [[], [], ["UNREADABLE_VALUE"]]


@pytest.mark.parametrize(("cell", "birthday"), [("--03-25", "--03-25"), ("0/0/00", None), ("25.03.55", "1955-03-25")])
def test_birthdays_may_lack_a_year_or_be_unset(cell, birthday):
    result = read_csv(f"name,email,birthday\nAda,ada@example.com,{cell}\n")
    assert result.facts[0].fields.get("birthday") == birthday
    assert not result.notices


def test_an_honorific_is_no_job_title():
    assert "title" not in read_csv("Title,Name,Email\nMrs,Ada,ada@example.com\n").facts[0].fields


def test_a_list_without_a_header_is_told_by_its_values():
    result = read_csv("Ada,Example,ada@example.com,+1 555 0100\nBob,Sample,bob@example.com,+1 555 0101\n")
    assert result.fields("contact")[0] == {
        "name": "Ada Example",
        "emails": ["ada@example.com"],
        "phones": ["+1 555 0100"],
    }
    assert result.codes == {"NO_HEADER"}


def test_a_column_of_addresses_is_a_list_of_contacts():
    result = extract("ada@example.com\nbob@example.com\ncy@example.com\n", "list.txt")
    assert [fields["emails"] for fields in result.fields("contact")] == [
        [f"{n}@example.com"] for n in ("ada", "bob", "cy")
    ]


def test_a_row_that_says_nothing_of_a_person_stays_a_record():
    result = read_csv("name,email,notes\nAda,ada@example.com,\n,,call back\n")
    assert [fact.entity_type for fact in result.facts] == ["contact", "record"]


@pytest.mark.parametrize(
    "table",
    [
        "id,name\n1,Ada\n",
        "name,city,country\nOld Bridge,Springfield,Utopia\n",
        "order id,customer name,email,product\n17,Ada,ada@example.com,Bolt\n",
        "name,email\nWeekly digest,yes\nAlerts,no\n",
    ],
)
def test_a_table_that_only_mentions_people_is_records(table):
    assert types(read_csv(table)) == {"record"}


def test_asking_for_contacts_lowers_the_bar():
    assert read_csv("id,name\n1,Ada\n", entity_type="contact").fields("contact") == [{"name": "Ada"}]


def test_a_name_is_one_line_with_plain_spaces():
    result = extract('Name,Email\n"Test\u00a0Person\nOne",one@example.com\n', "contacts.csv")
    assert result.fields("contact")[0]["name"] == "Test Person One"


@pytest.mark.parametrize("cell", ["'ada@example.com", "ada@example.com.", "'ada@example.com'"])
def test_marks_around_an_address_are_no_part_of_it(cell):
    assert read_csv(f"name,email\nAda,{cell}\n").facts[0].fields["emails"] == ["ada@example.com"]


@pytest.mark.parametrize(("year", "birthday"), [("85", "1985-03-04"), ("05", "2005-03-04"), ("", "--03-04")])
def test_a_birth_year_in_its_own_column_may_be_short_or_missing(year, birthday):
    result = read_csv(f"name,email,birth year,birth month,birth day\nAda,ada@example.com,{year},3,4\n")
    assert result.facts[0].fields["birthday"] == birthday
