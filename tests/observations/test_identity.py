import pytest

from observations import bulk, recording
from observations.keys import KeyMaker
from observations.schemas.registry import builtin_schemas
from observations.structured import ingest_structured_batch
from tests.support.samples import INVOICE, fact, read_as

RECEIPT = {"merchant_name": "Corner Shop", "date": "2025-01-02", "total": "4.20"}
PAYMENT = {"account": "DE00 1234", "date": "2025-01-02", "amount": "-4.20", "description": "Coffee"}
DESK = {"name": "Front Desk", "phones": ["+44 20 7946 0101"]}

SAME = [
    ("invoice", INVOICE, INVOICE | {"vendor_name": "EXAMPLE LTD.", "invoice_number": "a - 1", "total": "9.00"}),
    ("receipt", RECEIPT | {"time": "10:15"}, RECEIPT | {"time": "10:15:30", "total": "4.2", "receipt_number": "7"}),
    ("transaction", PAYMENT, PAYMENT | {"account": "de001234", "amount": "-4.2", "bank_id": "X1"}),
    ("transaction", PAYMENT | {"bank_id": "X1"}, PAYMENT | {"bank_id": "X1", "description": "Card payment"}),
    ("contact", {"emails": ["a@example.com", "b@example.com"]}, {"emails": ["B@Example.com"], "name": "Other"}),
    ("contact", DESK, {"name": "front  desk", "phones": ["0044-20-79460101"], "emails": ["a@example.com"]}),
    ("company", {"name": "Müller & Söhne GmbH & Co. KG"}, {"name": "MÜLLER and Söhne"}),
    ("company", {"name": "Old Name", "tax_id": "DE 123"}, {"name": "New Name", "tax_id": "de123"}),
    ("company", {"name": "Example"}, {"name": "Example Ltd", "tax_id": "DE123"}),
    ("event", {"start": "2025-01-02", "uid": "u"}, {"start": "2025-01-03", "uid": "u"}),
    ("email", {"message_id": "<1@example.com>"}, {"message_id": "<1@example.com>", "subject": "Hello"}),
]
DIFFERENT = [
    ("invoice", INVOICE, INVOICE | {"issue_date": "2026-02-17"}),
    ("invoice", INVOICE, INVOICE | {"vendor_name": "Sample Ltd"}),
    ("receipt", RECEIPT, RECEIPT),
    ("receipt", RECEIPT | {"time": "10:15", "receipt_number": "7"}, RECEIPT | {"time": "10:15", "receipt_number": "8"}),
    ("transaction", PAYMENT | {"bank_id": "X1"}, PAYMENT | {"bank_id": "X2"}),
    ("transaction", PAYMENT | {"reference": "1"}, PAYMENT | {"reference": "2"}),
    ("transaction", PAYMENT, PAYMENT | {"account": "other"}),
    ("transaction", PAYMENT, PAYMENT | {"amount": "-42"}),
    ("transaction", PAYMENT | {"account": None}, PAYMENT | {"account": None}),
    ("contact", {"name": "Front Desk"}, {"name": "Front Desk"}),
    ("contact", DESK | {"emails": ["a@example.com"]}, DESK | {"emails": ["b@example.com"]}),
    ("contact", DESK, DESK | {"name": "Night Porter"}),
    ("company", {"name": "Example", "tax_id": "DE1"}, {"name": "Example", "tax_id": "DE2"}),
    ("company", {"name": "कमल"}, {"name": "कोमल"}),
    ("event", {"start": "2025-01-02", "uid": "u"}, {"start": "2025-01-09", "uid": "u", "recurrence_id": "2025-01-09"}),
    ("task", {"title": "Call"}, {"title": "Call"}),
]


@pytest.mark.parametrize(("entity_type", "first", "second"), SAME)
def test_these_are_one_entity_in_either_order(owner, outsider, entity_type, first, second):
    assert owner.write(entity_type, **first) == owner.write(entity_type, **second)
    assert outsider.write(entity_type, **second) == outsider.write(entity_type, **first)


@pytest.mark.parametrize(("entity_type", "first", "second"), DIFFERENT)
def test_these_are_two(owner, entity_type, first, second):
    assert owner.write(entity_type, **first) != owner.write(entity_type, **second)


def test_two_tenants_companies_of_one_name_are_unrelated(owner, outsider):
    mine = owner.write("company", name="Acme", website="mine.example")
    theirs = outsider.write("company", name="Acme")
    assert mine != theirs
    assert outsider.fields(theirs) == {"name": "Acme"}


def test_a_fact_that_matches_two_entities_joins_one_and_merges_neither(owner):
    first, second = (owner.write("contact", emails=[address]) for address in ("a@example.com", "b@example.com"))
    assert owner.write("contact", emails=["a@example.com", "b@example.com"]) == first
    assert owner.write("contact", emails=["b@example.com"]) == second


def test_overlapping_statements_give_each_payment_once_and_equal_payments_stay_two(owner):
    header, coffee = "Date,Description,Amount\n", "2025-01-31,Coffee,-4.20\n"
    account = '{"account": "main"}'
    owner.ingest(header + "2025-01-15,Rent,-900.00\n" + coffee * 2, "january.csv", source_metadata=account)
    owner.ingest(header + coffee * 2 + "2025-02-15,Rent,-900.00\n", "february.csv", source_metadata=account)

    payments = [entity["fields"] for entity in owner.entities("transaction")]
    assert [each["description"] for each in payments] == ["Rent", "Coffee", "Coffee", "Rent"]
    assert {each["account"] for each in payments} == {"main"}


def test_the_order_of_overlapping_statements_and_reading_them_again_change_nothing(owner):
    header, coffee = "Date,Description,Amount\n", "2025-01-31,Coffee,-4.20\n"
    account = '{"account": "main"}'
    runs = [owner.ingest(header + coffee * count, "rows.csv", source_metadata=account) for count in (2, 3, 1)]
    payments = [entity["entity_id"] for entity in owner.entities()]
    assert len(payments) == 3

    owner.reinterpret(runs[0]["source_id"])
    assert [entity["entity_id"] for entity in owner.entities()] == payments
    owner.delete(f"/v1/sources/{runs[1]['source_id']}")
    assert [entity["entity_id"] for entity in owner.entities()] == payments[:2]


def test_two_people_of_one_name_with_different_email_addresses_are_two_contacts(owner):
    owner.ingest("Name,Email\nFront Desk,north@example.com\nFront Desk,south@example.com\n", "contacts.csv")
    assert [each["fields"]["emails"] for each in owner.entities()] == [["north@example.com"], ["south@example.com"]]


def test_an_invoice_read_differently_keeps_its_entity_and_gives_up_the_misread_key(owner):
    source_id = owner.store(b"file")
    (invoice_id,) = read_as(owner.actor, source_id, fact("invoice", "document", **INVOICE))
    owner.correct(invoice_id, "total", "11.00")
    reread = INVOICE | {"invoice_number": "A-7"}

    assert read_as(owner.actor, source_id, fact("invoice", "document", **reread)) == [invoice_id]

    assert owner.fields(invoice_id) == reread | {"total": "11.00"}
    assert owner.write("invoice", **reread) == invoice_id
    assert owner.write("invoice", **INVOICE) != invoice_id


def test_a_key_that_another_file_still_vouches_for_is_kept(owner):
    first, second = owner.store(b"first"), owner.store(b"second")
    for source_id in (first, second):
        (company_id,) = read_as(owner.actor, source_id, fact("company", name="Example"))
    read_as(owner.actor, first, fact("company", name="Sample"))
    assert owner.write("company", name="Example") == company_id
    assert [entity["fields"]["name"] for entity in owner.entities()] == ["Example", "Sample"]


def test_an_entity_is_found_by_its_corrected_identity_until_the_correction_is_withdrawn(owner):
    contact_id = owner.write("contact", emails=["typo@example.com"])
    correction_id = owner.correct(contact_id, "emails", ["one@example.com", "two@example.com"]).json()["observation_id"]
    assert owner.write("contact", emails=["one@example.com"]) == contact_id

    owner.delete(f"/v1/entities/{contact_id}/corrections/{correction_id}")

    assert owner.write("contact", emails=["two@example.com"]) != contact_id


def test_keys_are_a_stored_format_and_do_not_change():
    keys = KeyMaker(builtin_schemas()["company"]).natural_keys({"name": "Example Ltd", "tax_id": "DE 123"})
    assert [key.key for key in keys] == ["dd908a668569c43c19bb125e86644032", "c983dbb32b8a1e26335b4473e3eaed66"]


@pytest.mark.parametrize("in_thread", [True, False])
def test_an_entity_is_found_from_any_later_chunk_of_its_batch(owner, monkeypatch, in_thread):
    monkeypatch.setattr(bulk, "BATCH_ROWS", 2)
    monkeypatch.setattr(recording, "WORTH_A_THREAD", 2 if in_thread else 3)
    desks = [0, 1, 0, 2, 1, 3, 0, 3, 2]
    stated = [{"entity_type": "contact", "properties": {"emails": [f"desk{n}@example.com"]}} for n in desks]

    ids = [each.entity_id for each in ingest_structured_batch(actor=owner.actor, entities=stated)]

    assert [list(dict.fromkeys(ids)).index(each) for each in ids] == desks
