import pytest
from compressed_rtf import compress

from interpretation.readers import msg as reader
from interpretation.readers.base import InputFile, NotThisFormat
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.outlook import compound_file, msg, properties

SUBJECT, HEADERS, BODY, FILE_NAME, DATA, NAME = 0x0037, 0x007D, 0x1000, 0x3707, 0x3701, 0x3001
SENDER = {0x0C1A: "Zoë", 0x0C1F: "/O=EXAMPLE/CN=ZOE", 0x5D01: "zoe@example.com"}
# 2024-03-05 09:00 UTC, in tenths of a microsecond since 1601.
SENT = {0x0039: (1709629200 + 11644473600) * 10**7}


def test_a_message_yields_its_fields_body_and_attachments():
    result = extract(
        msg(
            {SUBJECT: "😀 Bill", BODY: "Hello\r\nthere", 0x1035: "<1@example.com>"} | SENDER | SENT,
            recipients=[{0x0C15: kind, 0x39FE: f"{name}@example.com"} for kind, name in enumerate("abc", 1)],
            attachments=[{FILE_NAME: "bill.pdf", DATA: b"%PDF"}],
        )
    )
    ((attachment, content),) = result.attachments
    assert result.fields("email") == [
        {
            "from_address": "zoe@example.com",
            "from_name": "Zoë",
            "to": ["a@example.com"],
            "cc": ["b@example.com"],
            "subject": "😀 Bill",
            "sent_at": "2024-03-05T09:00:00+00:00",
            "message_id": "<1@example.com>",
            "attachments": [{"file_name": "bill.pdf", "source_id": attachment.key}],
        }
    ]
    assert (content, "Hello\nthere" in result.text, result.notices) == (b"%PDF", True, [])


def test_transport_headers_fill_in_what_the_properties_lack():
    headers = "From: Zoë <zoe@example.com>\r\nTo: a@example.com\r\nDate: 5 Mar 2024 10:00 +0100\r\n"
    content = msg({HEADERS: headers, 0x0C1A: "Zoë"} | SENT, recipients=[{0x0C15: 1, 0x3003: "/O=EXAMPLE/CN=A"}])
    found = extract(content).facts[0].fields
    assert (found["from_address"], found["to"]) == ("zoe@example.com", ["a@example.com"])
    assert found["sent_at"] == "2024-03-05T10:00:00+01:00"


def test_eight_bit_strings_use_the_code_page_of_the_message():
    assert extract(msg({(SUBJECT, 0x1E): "Счёт".encode("cp1251"), 0x3FFD: 1251})).facts[0].fields == {"subject": "Счёт"}


@pytest.mark.parametrize(
    "body",
    [{0x1013: "<p>Grüße</p>".encode()}, {0x1009: compress(rb"{\rtf1\ansi Gr\'fc\'dfe\par}")}],
    ids=["html", "rtf"],
)
def test_a_formatted_body_is_read_when_there_is_no_plain_one(body):
    assert extract(msg({SUBJECT: "Hi"} | body)).text == "Subject: Hi\n\nGrüße\n\n"


def test_an_embedded_message_becomes_a_mail_file_with_the_same_facts():
    values, files = {SUBJECT: "Grüße", BODY: "Text"} | SENDER | SENT, [{FILE_NAME: "é.txt", DATA: b"inner"}]
    embedded = properties(values, header=24, attachments=files)
    ((attachment, content),) = extract(msg({SUBJECT: "Fw"}, attachments=[{NAME: "Grüße", DATA: embedded}])).attachments
    converted = extract(content)
    assert (attachment.file_name, converted.attachments[0][1]) == ("Grüße.eml", b"inner")
    assert converted.facts == extract(msg(values, attachments=files)).facts


def test_an_attachment_that_is_only_a_link_is_reported():
    assert extract(msg({SUBJECT: "Hi"}, attachments=[{FILE_NAME: "shared.pdf"}])).codes == {"ATTACHMENT_SKIPPED"}


def test_a_cut_off_message_is_damaged():
    with pytest.raises(NeotomaError) as raised:
        extract(msg({SUBJECT: "Hi"})[:1100], "note.msg")
    assert raised.value.code == Code.DAMAGED_FILE


def test_other_compound_files_are_left_alone(tmp_path):
    (tmp_path / "file").write_bytes(compound_file({"WordDocument": b"text"}))
    with pytest.raises(NotThisFormat):
        reader.read(InputFile(tmp_path / "file"))
