from base64 import b64encode

import pytest

from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract

HEADERS = "From: Ann <ann@example.com>\nMessage-ID: <1@example.com>\n"
SEPARATOR = "From ann@example.com Tue Mar  5 10:00:00 2024\n"


def email(headers):
    raw = headers if isinstance(headers, bytes) else headers.encode()
    (fields,) = extract(b"MIME-Version: 1.0\nX-Mailer: Test\n" + raw + b"\n\nBody\n").fields("email")
    return fields


def multipart(*parts, kind="mixed", boundary="b"):
    written = "".join(f"--{boundary}\n{part}\n" for part in parts)
    return f"Content-Type: multipart/{kind}; boundary={boundary}\n\n{written}--{boundary}--\n"


def test_a_message_yields_every_field_and_its_text_is_decoded():
    headers = (
        "From: =?utf-8?q?Zo=C3=AB?= <zoe@example.com>\nTo: a@example.com,\n B <b@example.com>\nCc: c@example.com\n"
        "Subject: =?utf-8?b?8J+YgA==?= Bill\nDate: Tue, 5 Mar 2024 10:00:00 +0100\nMessage-ID: <1@example.com> (note)\n"
    )
    body = "Content-Type: text/plain; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\nGr=FC=DFe"
    pdf = 'Content-Type: application/pdf; name="bill.pdf"\nContent-Transfer-Encoding: BASE64 \n\nJVBERg=='
    result = extract(headers + multipart(body, pdf))
    ((attachment, content),) = result.attachments
    assert result.fields("email") == [
        {
            "from_address": "zoe@example.com",
            "from_name": "Zoë",
            "to": ["a@example.com", "b@example.com"],
            "cc": ["c@example.com"],
            "subject": "😀 Bill",
            "sent_at": "2024-03-05T10:00:00+01:00",
            "message_id": "<1@example.com>",
            "attachments": [{"file_name": "bill.pdf", "source_id": attachment.key}],
        }
    ]
    assert result.facts[0].evidence.keys() >= result.facts[0].fields.keys()
    assert (attachment.mime_type, content, result.notices) == ("application/pdf", b"%PDF", [])
    assert result.text.endswith("\n\nGrüße\n\n")


@pytest.mark.parametrize(
    ("written", "subject"),
    [
        (b"=?UTF-8?Q?Gr=C3?=\n =?utf-8?B?vMOfZQ?=", "Grüße"),
        (b"Re:=?iso-8859-1?Q?caf=E9 au_lait?=!", "Re:café au lait!"),
        (b"=?x-unknown?Q?caf=C3=A9?=", "café"),
        (b"=?iso-8859-1?Q?=80_5?=", "€ 5"),
        (b"=?utf-8*fr?Q?caf=C3=A9?=", "café"),
        (b"=?ks_c_5601-1987?B?" + b64encode("한국".encode("cp949")) + b"?=", "한국"),
        (b"=?ISO-2022-JP?B?" + b64encode("日本".encode("iso2022_jp")) + b"?=", "日本"),
        ("voilà".encode(), "voilà"),
        ("Счёт".encode("koi8-r") + b"\nContent-Type: text/plain; charset=koi8-r", "Счёт"),
        (b"Wrapped\nwithout a space\nTo : a@example.com", "Wrapped without a space"),
    ],
)
def test_subjects_are_decoded_however_they_were_encoded(written, subject):
    assert email(b"Subject: " + written)["subject"] == subject


@pytest.mark.parametrize(
    ("written", "name", "address"),
    [
        ('"Example, Ann \\"A\\"" <ann@example.com>', 'Example, Ann "A"', "ann@example.com"),
        ("Example, Ann <ann@example.com>", "Example, Ann", "ann@example.com"),
        ("=?utf-8?q?Example,_Zo=C3=AB?= <zoe@example.com>", "Example, Zoë", "zoe@example.com"),
        ("ann@example.com (Ann, at home)", "Ann, at home", "ann@example.com"),
        ('"Ann <old@example.com>" <ann@example.com>', "Ann <old@example.com>", "ann@example.com"),
        ("Shop: News <news@example.com>", "Shop: News", "news@example.com"),
        ("=?utf-8?b?" + b64encode(b"Ann <ann@example.com>").decode() + "?=", "Ann", "ann@example.com"),
        ("Ann (Sales) <ann(home)@example.com(host)>", "Ann (Sales)", "ann@example.com"),
        ("root (Scheduler)", "Scheduler", "root"),
        ("Mail System <>", "Mail System", None),
    ],
)
def test_senders_are_read_from_loose_headers(written, name, address):
    found = email(f"From: {written}")
    assert (found.get("from_name"), found.get("from_address")) == (name, address)


def test_groups_semicolons_and_repeated_headers_give_their_addresses():
    found = email("To: Team: a@example.com, b@example.com;, c@example.com; d@example.com\nTo: nobody:;\nCc: nobody:;")
    assert (found["to"], found.get("cc")) == ([f"{name}@example.com" for name in "abcd"], None)


@pytest.mark.parametrize(
    ("written", "sent_at"),
    [
        ("5 Mar 24 10:00 EST", "2024-03-05T10:00:00-05:00"),
        ("Tue, 5 Mar 2024 10:00:00 -0000", "2024-03-05T10:00:00+00:00"),
        ("Tue, 5 Mar 2024 10:00:00 GMT+01:00", "2024-03-05T10:00:00+01:00"),
        ("Tuesday, March 5, 2024 3:05 PM", "2024-03-05T15:05:00"),
        ("2024-03-05T10:00:00Z", "2024-03-05T10:00:00+00:00"),
        ("Tue, 35 Mar 2024 10:00:00 +0000", None),
    ],
)
def test_dates_are_read_in_their_common_forms(written, sent_at):
    assert email(f"Subject: x\nDate: {written}").get("sent_at") == sent_at


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Content-Disposition: attachment; filename*0*=utf-8''Gr%C3;\n filename*1*=%BC%C3%9Fe.txt", "Grüße.txt"),
        ("Content-Disposition: inline; filename*=iso-8859-2'pl'%A3.txt", "Ł.txt"),
        ('Content-Disposition: attachment; filename*0="Łó"; filename*1="dź.txt"', "Łódź.txt"),
        ('Content-Type: image/png; name="=?utf-8?q?caf=C3=A9.png?="', "café.png"),
        ("Content-Disposition: attachment; filename=two words à.txt", "two words à.txt"),
        ("Content-Type: text/calendar; method=REQUEST", "attachment-1.ics"),
    ],
)
def test_file_names_are_decoded_or_made_up(header, name):
    result = extract(HEADERS + multipart("\nBody", f"{header}\n\ncontent"))
    assert [(attachment.file_name, content) for attachment, content in result.attachments] == [(name, b"content")]


def test_an_attached_message_keeps_its_own_bytes_and_its_own_attachments():
    inner = "Subject:   Inner\n" + multipart("Content-Type: image/png; name=a.png\n\nimage", boundary="inner")
    result = extract(HEADERS + multipart(f"Content-Type: message/rfc822\n\n{inner}"))
    assert [(found.file_name, content) for found, content in result.attachments] == [
        ("attachment-1.eml", inner.encode())
    ]


@pytest.mark.parametrize(("plain", "body"), [("Plain", "Plain"), (" ", "Rich & bold\nNext")])
def test_html_is_the_body_only_when_there_is_no_plain_text(plain, body):
    html = "Content-Type: text/html\n\n<style>p{}</style><p>Rich &amp;\n <b>bold</b></p>Next"
    assert extract(HEADERS + multipart(html, f"\n{plain}", kind="alternative")).text.endswith(f"\n\n{body}\n\n")


@pytest.mark.parametrize(
    "rest", ["Content-Type: multipart/mixed; boundary=lost\n\nHello", multipart("\nHello").removesuffix("--b--\n")]
)
def test_malformed_mime_keeps_the_text_and_needs_review(rest):
    result = extract(HEADERS + rest)
    assert ("Hello" in result.text, result.codes) == (True, {"MALFORMED_MESSAGE"})


def test_a_mailbox_is_split_only_at_true_separators():
    body = "\n>From escaped\n\nFrom 9:30 on we meet\nin room 1\n\n"
    forwarded = multipart(f"Content-Type: message/rfc822\n\n{SEPARATOR}Subject: Inner\n\nText")
    result = extract("".join(f"{SEPARATOR}Subject: {n}\n{rest}" for n, rest in enumerate([body, forwarded, "\nEnd"])))
    assert [(fact.anchor, fact.fields["subject"]) for fact in result.facts] == [
        ("message:1", "0"),
        ("message:2", "1"),
        ("message:3", "2"),
    ]
    assert "\nFrom escaped\n\nFrom 9:30 on we meet\n" in result.text
    assert not result.notices


@pytest.mark.parametrize("depth", [5, 1500])
def test_parts_nested_too_deep_fail_a_message_but_not_its_mailbox(depth):
    deep = HEADERS + "".join(f"Content-Type: multipart/mixed; boundary=b{n}x\n\n--b{n}x\n" for n in range(depth))
    with pytest.raises(NeotomaError) as raised:
        extract(deep, limits=Limits(nesting=4))
    assert raised.value.code == Code.LIMIT_EXCEEDED
    result = extract(f"{SEPARATOR}{deep}\n{SEPARATOR}Subject: Fine\n", limits=Limits(nesting=4))
    assert (result.fields("email"), result.codes) == ([{"subject": "Fine"}], {"ROW_SKIPPED"})


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-16"),
        lambda text: "\ufeff\n" + text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: f"{len(text.encode())}  \n{text}<plist/>",
    ],
    ids=["utf-16", "mark and blank line", "cr", "emlx"],
)
def test_a_message_saved_in_another_way_is_the_same(change):
    content = f"{HEADERS}Subject: Grüße\n\nBody\n"
    assert extract(change(content)).text == extract(content).text


def test_a_letter_that_starts_with_from_and_to_is_not_mail():
    result = extract("From: billing@example.com\nTo: Buyer Ltd\nDate: 2024-03-05\nInvoice number: 7\n\nTotal 5.00")
    assert result is None or result.format != "mail"


def test_an_address_that_a_list_archive_disguised_is_restored():
    [mail] = extract("From: test at example.com (Test Person)\nSubject: Hello\n\nHi", "list.eml").fields("email")
    assert (mail["from_address"], mail["from_name"]) == ("test@example.com", "Test Person")
