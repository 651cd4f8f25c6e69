"""Runs, from the request to the facts and their evidence."""

import io
import json
import zipfile
from collections import Counter
from email.message import EmailMessage

import pytest
from reportlab.lib.pdfencrypt import StandardEncryption

from interpretation.config import EXTRACTOR_VERSION
from tests.support import pages
from tests.support.api import at_once, ok, refusal, work
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF


def zip_of(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def test_an_invoices_total_is_traced_to_its_box_on_the_page(owner):
    run = owner.ingest(INVOICE_PDF, "invoice.pdf")
    assert (run["status"], run["current"], run["extraction_completeness"], run["needs_review"]) == (
        "completed",
        True,
        "complete",
        False,
    )
    assert [entity["entity_type"] for entity in run["entities"]] == ["invoice", "company"]

    provenance = owner.read(f"/v1/entities/{run['entities'][0]['entity_id']}/provenance/total")

    assert (provenance["value"], provenance["run"], provenance["source"]["file_name"]) == ("214.80", run, "invoice.pdf")
    left, top, right, bottom = provenance["evidence"]["box"]
    # The sample draws it right-aligned at 540 of 595 points across, on a baseline 370 of 842 points down.
    assert (provenance["evidence"]["page"], round(right, 2)) == (1, 0.91)
    assert left < right
    assert top < 370 / 842 < bottom + 0.005


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (INVOICE_PDF, "invoice.pdf"),
        ('Name,Email\r\n"🦊 狐狸",fox@example.com\r\nFront Desk,desk@example.com\r\n'.encode(), "a.csv"),
        ("Date;Description;Amount\n2025-01-02;Café;-4,20\n".encode("utf-16"), "a.csv"),
        (
            b'[{"part": "bolt\\u0000", "count": 123456789012345678901234567890}, {"part": "\\ud800", "count": 2}]',
            "a.json",
        ),
        ("# Notes 🦊 from the meeting\n\nNothing was decided.\n".encode(), "a.md"),
    ],
    ids=["pdf", "emoji", "utf-16", "unstorable json", "text"],
)
def test_every_span_cuts_its_quote_out_of_the_served_text(owner, content, name):
    run = owner.ingest(content, name)
    text = owner.get(f"/v1/sources/{run['source_id']}/text").text
    places = [
        place for each in owner.every(f"/v1/runs/{run['run_id']}/observations") for place in each["evidence"].values()
    ]
    places += [part for place in places for part in place.get("parts", {}).values()]

    assert places
    assert [text[slice(*place["span"])] for place in places] == [place["quote"] for place in places]


AWKWARD_PDFS = {
    "signed": lambda: pages.with_signature(pages.as_pdf(pages.INVOICE, pageCompression=0)),
    "empty password": lambda: pages.as_pdf(pages.INVOICE, encrypt=StandardEncryption("", "owner", canCopy=0)),
    "unstorable": pages.with_unstorable_text,
}


@pytest.mark.parametrize("kind", AWKWARD_PDFS)
def test_an_awkward_pdf_is_read_as_a_bill_and_as_a_document_and_comes_back_byte_for_byte(owner, kind):
    content = AWKWARD_PDFS[kind]()
    run = owner.ingest(content, "invoice.pdf")

    assert run["entities"][0]["fields"]["total"] == "60.00"
    assert owner.reinterpret(run["source_id"], entity_type="document")["entities"][0]["fields"]["title"]
    assert owner.download(run["source_id"]) == content


def test_reinterpreting_makes_a_new_run_and_leaves_the_old_observations_as_they_were(owner):
    first = owner.ingest(CONTACTS_CSV, "contacts.csv")
    before = owner.every(f"/v1/runs/{first['run_id']}/observations")

    second = owner.reinterpret(first["source_id"], locale="en-GB")

    after = owner.every(f"/v1/runs/{second['run_id']}/observations")
    assert owner.every(f"/v1/runs/{first['run_id']}/observations") == [each | {"live": False} for each in before]
    assert [(each["entity_id"], each["evidence"], each["observed_at"]) for each in after] == [
        (each["entity_id"], each["evidence"], each["observed_at"]) for each in before
    ]
    runs = owner.every(f"/v1/sources/{first['source_id']}/runs")
    assert [(run["current"], run["previous_run_id"]) for run in runs] == [(True, first["run_id"]), (False, None)]
    assert owner.get(f"/v1/runs/{first['run_id']}/text").content == CONTACTS_CSV
    assert owner.usage()["interpretation_count_month"] == 2


def test_a_run_records_its_whole_config(owner):
    run = owner.ingest(CONTACTS_CSV, "a.csv", interpretation_config='{"extractor_type": "auto", "locale": "de-at"}')
    assert run["interpretation_config"] == {
        "requested_extractor_type": "auto",
        "account": None,
        "reuse": True,
        **dict.fromkeys(["model", "model_version", "prompt_version", "temperature", "entity_type"]),
        "extractor_type": "rule_based",
        "extractor_version": EXTRACTOR_VERSION,
        "schema_version": "1",
        "locale": "de_AT",
        "reader": "delimited",
    }


@pytest.mark.parametrize(
    "config",
    [
        {"extractor_type": "magic"},
        {"extractor_type": "llm"},
        {"model": "any"},
        {"locale": "../x"},
        {"locale": 7},
        {"entity_type": "ufo"},
        {"colour": "red"},
    ],
)
def test_a_config_that_cannot_be_carried_out_is_refused_before_anything_is_stored(owner, config):
    response = owner.upload(b"text", interpretation_config=json.dumps(config))
    assert refusal(response) == (400, "INVALID_REQUEST")
    assert next(iter(config)) in response.json()["detail"]
    assert owner.usage()["total_sources"] == 0


def test_a_locale_settles_an_ambiguous_date_on_the_same_entity(owner):
    first = owner.ingest("Date,Description,Amount\n03/04/2023,Coffee,-4.20\n", "statement.csv")
    assert (first["needs_review"], first["warnings"][0]["code"]) == (True, "AMBIGUOUS_DATE")
    (flagged,) = owner.entities(needs_review="true")

    for locale, date in (("en_US", "2023-03-04"), ("en_GB", "2023-04-03")):
        assert not owner.reinterpret(first["source_id"], locale=locale)["needs_review"]
        (entity,) = owner.entities()
        assert (entity["entity_id"], entity["fields"]["date"], entity["needs_review"]) == (
            flagged["entity_id"],
            date,
            False,
        )


def test_a_source_has_one_active_run_however_many_ask(owner):
    source_id = owner.store(b"text")
    responses = at_once(6, lambda _: owner.post(f"/v1/sources/{source_id}/reinterpret"))

    assert Counter(response.status_code for response in responses) == {201: 1, 409: 5}
    assert {response.json().get("code") for response in responses} == {None, "INTERPRETATION_IN_PROGRESS"}
    assert owner.usage()["interpretation_count_month"] == 1


def test_a_source_archived_during_its_run_shows_its_facts_only_once_restored(owner):
    run = ok(owner.upload(CONTACTS_CSV, "contacts.csv"))["interpretation"]
    owner.delete(f"/v1/sources/{run['source_id']}")
    assert (owner.finish(run)["status"], owner.entities()) == ("completed", [])
    owner.post(f"/v1/sources/{run['source_id']}/restore")
    assert len(owner.entities()) == 2


def test_ten_thousand_rows_are_ten_thousand_entities_in_order(owner):
    rows = "shelf,part\n" + "".join(f"{number // 3},part {number}\n" for number in range(10_000))
    run = owner.ingest(rows, "parts.csv")

    assert (run["entity_count"], len(run["entities"]), run["tables"][0]["row_count"]) == (10_000, 10, 10_000)
    entities = owner.entities(source_id=run["source_id"], limit=1000)
    assert [entity["fields"]["values"]["part"] for entity in entities] == [f"part {n}" for n in range(10_000)]


def test_a_table_too_wide_for_the_database_comes_back_whole(owner):
    columns = [f"a rather long name for column number {number}" for number in range(2000)]
    run = owner.ingest(",".join(columns) + "\n" + ",".join(map(str, range(2000))) + "\n", "wide.csv")
    assert run["tables"][0]["columns"] == list(run["entities"][0]["fields"]["values"]) == columns


def test_a_mails_attachment_becomes_a_source_with_its_own_run(owner):
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Subject"] = "billing@example.com", "desk@example.com", "Your invoice"
    mail.set_content("It is attached.")
    mail.add_attachment(INVOICE_PDF, maintype="application", subtype="pdf", filename="invoice.pdf")

    run = owner.ingest(mail.as_bytes(), "mail.eml")

    (child,) = owner.every("/v1/sources", parent_source_id=run["source_id"])
    assert run["entities"][0]["fields"]["attachments"] == [
        {"file_name": "invoice.pdf", "source_id": child["source_id"]}
    ]
    assert (child["source_type"], owner.download(child["source_id"])) == ("attachment", INVOICE_PDF)
    assert owner.entities("invoice", source_id=child["source_id"])[0]["fields"]["total"] == "214.80"

    owner.delete(f"/v1/sources/{child['source_id']}")
    assert owner.reinterpret(run["source_id"])["entities"] == run["entities"]
    assert (owner.entities("invoice"), owner.usage()["total_sources"]) == ([], 2)


def test_an_archives_members_stay_within_both_quotas_and_the_rest_are_named(owner):
    archive = zip_of(a_txt="first", b_txt="second", c_txt="too large for what is left")
    owner.limit(storage_limit=len(archive) + 11, interpretation_limit=2)

    run = owner.ingest(archive, "files.zip")

    assert run["needs_review"]
    assert [(each["code"], each["message"].split()[0]) for each in run["warnings"]] == [
        ("INTERPRETATION_QUOTA_EXCEEDED", "'b.txt'"),
        ("STORAGE_QUOTA_EXCEEDED", "'c.txt'"),
    ]
    assert (owner.usage()["total_sources"], owner.usage()["interpretation_count_month"]) == (3, 2)


def test_files_inside_files_are_followed_to_the_limit_and_no_deeper(owner, settings):
    settings.MAX_FILE_NESTING = 2
    owner.upload(zip_of(one_zip=zip_of(two_zip=zip_of(three_txt="deep"))), "zero.zip")
    work()

    sources = owner.every("/v1/sources")
    assert [source["file_name"] for source in sources] == ["two.zip", "one.zip", "zero.zip"]
    assert owner.read(f"/v1/runs/{sources[0]['current_run_id']}")["warnings"][0]["code"] == "LIMIT_EXCEEDED"
