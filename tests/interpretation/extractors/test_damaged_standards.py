"""Whatever is done to a file, reading it gives facts whose evidence holds, or one of our own errors."""

from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation import formats
from tenants.errors import Code, NeotomaError
from tests.support import standards
from tests.support.extraction import extract
from tests.support.outlook import msg
from tests.support.standards import component

STANDARD_FORMATS = [entry for entry in formats.FORMATS if entry[1] not in ("pages", "tables")]
SAMPLES = {
    "ubl": standards.ubl(),
    "cii": standards.cii(),
    "fatturapa": standards.fatturapa("<ImportoTotaleDocumento>177.00</ImportoTotaleDocumento>"),
    "camt": standards.camt(standards.camt_entry("-4.20"), balances=[("OPBD", "5.00"), ("CLBD", "0.80")]),
    "ofx": standards.ofx("<DTPOSTED>20240305<TRNAMT>-4.20<FITID>2024030501<NAME>A&amp;B<MEMO><![CDATA[Tea]]>"),
    "mt940": standards.mt940(
        ":61:2401060105D4,20NTRFINV-7//B240105000123",
        ":86:166?00TRANSFER?20EREF+1?21SVWZ+Rent?32Ann",
        ":61:240106C0,NTRFNONREF",
        ":86:/CNTP/1/2/Ann//REMI/USTD//Tea/",
    ),
    "calendar": component(
        "VCALENDAR",
        component(
            "VTIMEZONE",
            "TZID:X",
            component("STANDARD", "DTSTART:19700101T000000", "TZOFFSETFROM:+0100", "TZOFFSETTO:+0100"),
        ),
        component("VEVENT", "UID:1", "SUMMARY:A\\, b", 'DTSTART;TZID="X":20240705T100000', "DURATION:P1DT2H"),
    ),
    "vcard": component("VCARD", "N;CHARSET=UTF-8;QUOTED-PRINTABLE:Zo=C3=\r\n=AB;A", "ADR:;;1 St;Town", "BDAY:--0229"),
    "mail": (
        'From a@example.com Tue Mar  5 10:00:00 2024\nFrom: "A" (b) <a@example.com>\nSubject: =?utf-8?b?w6k=?=\n'
        "Date: 5 Mar 2024 10:00 +0100\nContent-Type: multipart/mixed; boundary=b\n\n--b\n"
        "Content-Type: text/html; charset=utf-8\n\n<p>&#233;</p>\n--b\nContent-Transfer-Encoding: base64\n"
        "Content-Disposition: attachment; filename*0*=utf-8''%C3%A9; filename*1=.txt\n\nw6k=\n--b--\n"
    ),
    "msg": msg({0x0037: "Hi", 0x0039: 10**17, 0x3FFD: 1252}, attachments=[{0x3707: "a.txt", 0x3701: b"one"}]),
    "zip": standards.archive({"a.txt": "one" * 20, "é/b.txt": "two"}),
}
INSERTS = st.binary(max_size=3) | st.sampled_from([bytes([byte]) for byte in b'\n :;="<>/\\?*,-09'] + [b"9" * 40])
EDITS = st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 8), INSERTS), min_size=1, max_size=4)


@pytest.mark.parametrize("kind", SAMPLES)
@settings(derandomize=True, max_examples=40, deadline=None)
@given(edits=EDITS)
def test_a_damaged_file_is_read_or_refused_with_a_cause(kind, edits):
    data = bytearray(SAMPLES[kind].encode() if isinstance(SAMPLES[kind], str) else SAMPLES[kind])
    for position, removed, inserted in edits:
        start = position % len(data)
        # Offsets inside a binary file must hold, or no edit would get past its directory.
        data[start : start + (len(inserted) if kind in ("msg", "zip") else removed)] = inserted
    try:
        with patch.object(formats, "FORMATS", STANDARD_FORMATS):
            result = extract(bytes(data))
    except NeotomaError as error:
        refusal = error.code
    else:
        assert result is None or all(
            value not in ("", None, []) for fact in result.facts for value in fact.fields.values()
        )
        return
    assert refusal in (Code.DAMAGED_FILE, Code.PASSWORD_REQUIRED, Code.LIMIT_EXCEEDED)
