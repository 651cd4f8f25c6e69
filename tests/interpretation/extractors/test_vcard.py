import pytest

from tests.support.extraction import extract
from tests.support.standards import component


def card(*lines):
    return component("VCARD", "VERSION:3.0", *lines)


def contact(*lines):
    (fields,) = extract(card(*lines)).fields("contact")
    return fields


def test_a_card_yields_every_field_with_evidence():
    result = extract(
        card(
            "FN:Dr. Zoë Example\\, Jr.",
            "item1.EMAIL;type=INTERNET:zoe@example.com",
            "EMAIL;WORK:mailto:z@example.org",
            "EMAIL:zoe@example.com",
            'TEL;VALUE=uri;TYPE="cell,voice":tel:+1-555-0100',
            "ORG:Example\\; Sons;Sales",
            "TITLE:Head of\r\n  Sales",
            "ADR;TYPE=home:;;1 Test St\\nFlat 2;Springfield;;00001;",
            "PHOTO;ENCODING=b:AAAA\r\nBBBB==\r\n",
            "BDAY:19800229",
        )
    )
    (fact,) = result.facts
    assert fact.fields == {
        "name": "Dr. Zoë Example, Jr.",
        "emails": ["zoe@example.com", "z@example.org"],
        "phones": ["+1-555-0100"],
        "organization": "Example; Sons",
        "title": "Head of Sales",
        "addresses": ["1 Test St, Flat 2, Springfield, 00001"],
        "birthday": "1980-02-29",
    }
    assert fact.evidence.keys() >= fact.fields.keys()
    assert (fact.anchor, fact.evidence["emails.1"].quote, result.notices) == ("card:1", "mailto:z@example.org", [])


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (b"N:Example;Ann;Mary,Jo;Dr.;PhD", "Dr. Ann Mary Jo Example PhD"),
        (b"N:;Ann", "Ann"),
        (b"FN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:Zo=C3=\r\n=AB =\r\nExample", "Zoë Example"),
        (b"FN;QUOTED-PRINTABLE;CHARSET=ISO-8859-2:=A3ukasz=\r\n\r\nTEL:1", "Łukasz"),
        (b"FN;CHARSET=windows-1251:" + "Анна".encode("cp1251"), "Анна"),
        (b"FN;CHARSET=SHIFT_JIS:" + "山田 太郎".encode("shift_jis"), "山田 太郎"),
        (b"FN;ENCODING=B:Wm/Dqw==", "Zoë"),
    ],
)
def test_a_name_is_read_in_any_encoding_or_put_together_from_its_parts(line, name):
    result = extract(card("@").encode().replace(b"@", line))
    assert (result.facts[0].fields["name"], result.notices) == (name, [])


@pytest.mark.parametrize(
    ("written", "birthday"),
    [("--0229", "--02-29"), ("1604-05-01", "--05-01"), ("1980-05-01T00:00:00Z", "1980-05-01"), ("about 1800", None)],
)
def test_a_birthday_may_lack_its_year(written, birthday):
    assert contact("FN:Ann", f"BDAY:{written}").get("birthday") == birthday


def test_a_filler_is_not_an_email_address():
    result = extract(card("FN:Ann", "EMAIL:none"))
    assert (result.fields("contact"), result.codes) == ([{"name": "Ann"}], {"UNREADABLE_VALUE"})


def test_the_card_of_an_assistant_adds_nothing_to_the_contact():
    assert contact("FN:Ann", "AGENT:", card("FN:Bo", "TEL:2"), "TEL:1") == {"name": "Ann", "phones": ["1"]}


def test_one_bad_card_does_not_lose_the_others():
    result = extract(card("FN:Ann").replace("END:VCARD", "") + card() + "\ufeff" + card("FN:Bo"))
    assert [(fact.anchor, fact.fields["name"]) for fact in result.facts] == [("card:1", "Ann"), ("card:3", "Bo")]
    assert result.codes == {"FILE_TRUNCATED", "ROW_SKIPPED"}


def test_a_card_that_lost_its_beginning_is_reported():
    result = extract(card("FN:Ann") + card("FN:Bo")[3:])
    assert (result.fields("contact"), result.codes) == ([{"name": "Ann"}], {"ROW_SKIPPED"})


def test_cards_that_were_joined_without_a_line_break_are_all_read():
    result = extract(card("FN:Ann").rstrip() + card("FN:Bo"))
    assert (result.fields("contact"), result.notices) == ([{"name": "Ann"}, {"name": "Bo"}], [])


def test_a_card_is_read_despite_a_title_needless_escapes_and_two_addresses_in_a_line():
    text = 'My contacts\n\nBEGIN:VCARD\nFN:Ann \\"Nan\\" Lee\nEMAIL:a@example.com, b@example.com\nEND:VCARD\n'
    assert extract(text, "people.vcf").fields("contact") == [
        {"name": 'Ann "Nan" Lee', "emails": ["a@example.com", "b@example.com"]}
    ]


def test_a_fold_inside_a_character_is_mended_with_any_line_end():
    card = b"BEGIN:VCARD\rVERSION:3.0\rFN:T\xc3\r \xa9st\rEND:VCARD\r"
    assert extract(card).fields("contact") == [{"name": "Tést"}]


def test_an_address_that_was_pasted_with_its_name_is_the_address_alone():
    card = "BEGIN:VCARD\nFN:Test\nEMAIL:Test Person <test@example.com>\nEND:VCARD\n"
    assert extract(card).fields("contact")[0]["emails"] == ["test@example.com"]
