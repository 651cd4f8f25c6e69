import re
from base64 import b64encode, encodebytes
from xml.sax.saxutils import escape

import pytest
from asn1crypto import cms

from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.standards import IBAN, cii, cii_line, fatturapa, ubl


def invoice(content):
    (fields,) = extract(content).fields("invoice")
    return fields


def signed(content):
    inner = {"content_type": "data", "content": content}
    data = {"version": "v1", "digest_algorithms": [], "encap_content_info": inner, "signer_infos": []}
    return cms.ContentInfo({"content_type": "signed_data", "content": data}).dump()


def test_ubl_yields_every_field_with_evidence_and_the_vendor_as_a_company():
    result = extract(ubl())
    bill, vendor = result.facts
    line = {"description": "Nails", "code": "N-1", "quantity": "400", "unit": "C62", "unit_price": "0.25"}
    assert bill.fields == {
        "invoice_number": "A-17",
        "issue_date": "2024-03-05",
        "due_date": "2024-04-04",
        "currency": "EUR",
        "subtotal": "100.00",
        "tax": "19.00",
        "total": "119.00",
        "amount_due": "100.00",
        "vendor_name": "Möller & Co",
        "vendor_tax_id": "DE000000001",
        "customer_name": "Buyer Ltd",
        "iban": IBAN,
        "line_items": [line | {"tax_rate": "19", "amount": "100.00"}],
    }
    assert bill.evidence.keys() >= bill.fields.keys()
    assert bill.evidence["total"].path == "/Invoice/a:LegalMonetaryTotal[1]/b:TaxInclusiveAmount[1]"
    assert vendor.fields == {
        "name": "Möller & Co",
        "tax_id": "DE000000001",
        "website": "https://moeller.example",
        "address": "Testweg 1, 12345 Musterstadt",
    }
    assert (bill.anchor, vendor.anchor, result.notices) == ("document", None, [])


@pytest.mark.parametrize("version", [1, 2])
def test_cii_is_read_under_its_old_and_new_element_names(version):
    assert invoice(cii(version=version)) == {
        "invoice_number": "C-9",
        "issue_date": "2024-03-05",
        "currency": "EUR",
        "subtotal": "200.00",
        "tax": "40.00",
        "total": "240.00",
        "amount_due": "240.00",
        "vendor_name": "Société Exemple",
        "vendor_tax_id": "FR00000000001",
        "customer_name": "Buyer Ltd",
        "line_items": [{"description": "Advice", "quantity": "2", "unit": "HUR", "amount": "200.00"}],
    }


def test_group_lines_are_not_billed_twice():
    result = extract(cii(extra_lines=cii_line("All advice", "200.00", "GROUP")))
    assert len(result.facts[0].fields["line_items"]) == 1
    assert not result.notices


@pytest.mark.parametrize("content", [ubl(root="CreditNote"), cii(type_code="381")], ids=["ubl", "cii"])
def test_a_credit_note_keeps_its_signs_and_says_what_it_is(content):
    result = extract(content)
    assert result.facts[0].fields["total"] in ("119.00", "240.00")
    assert result.facts[0].fields["line_items"]
    assert (result.facts[0].fields["document_type"], result.notices) == ("credit_note", [])


@pytest.mark.parametrize(
    ("changes", "fields"),
    [
        ({"total": "129.00"}, ["total", "amount_due"]),
        ({"line_amount": "90.00"}, ["line_items"]),
        ({"total": "119.01"}, []),
        ({"total": "118.60", "totals_extra": "<b:PayableRoundingAmount>-0.40</b:PayableRoundingAmount>"}, []),
    ],
)
def test_sums_that_disagree_beyond_rounding_flag_their_field(changes, fields):
    content = ubl(**changes)
    if "totals_extra" in changes:
        content = content.replace("<b:PayableAmount>100.00", "<b:PayableAmount>99.60")
    assert [(notice.code, notice.field) for notice in extract(content).notices] == [
        ("TOTALS_DISAGREE", field) for field in fields
    ]


def test_without_a_gross_total_the_prepayment_is_added_back():
    assert invoice(ubl(total=""))["total"] == "119.00"


def test_the_danish_profile_does_not_give_its_tax_as_the_subtotal():
    content = ubl(extra="<b:CustomizationID>OIOUBL-2.02</b:CustomizationID>")
    result = extract(content.replace("<b:TaxExclusiveAmount>100.00", "<b:TaxExclusiveAmount>19.00"))
    assert (result.facts[0].fields["subtotal"], result.notices) == ("100.00", [])


def test_an_unreadable_value_is_flagged_and_left_out():
    result = extract(ubl().replace("2024-03-05", "2024-13-05"))
    assert "issue_date" not in result.facts[0].fields
    assert [(notice.code, notice.field) for notice in result.notices] == [("UNREADABLE_VALUE", "issue_date")]


def test_a_fatturapa_lot_yields_each_invoice_and_a_computed_total_has_no_evidence():
    stamped = "<DatiBollo><ImportoBollo>2.00</ImportoBollo></DatiBollo>"
    result = extract(fatturapa("", f"{stamped}<ImportoTotaleDocumento>179.00</ImportoTotaleDocumento>"))
    first, second = (fact for fact in result.facts if fact.entity_type == "invoice")
    assert [first.fields[name] for name in ("vendor_name", "vendor_tax_id", "subtotal", "tax", "total")] == [
        "Niccolò Esempio",
        "IT00000000001",
        "150.00",
        "27.00",
        "177.00",
    ]
    assert "total" not in first.evidence
    assert (second.fields["invoice_number"], second.evidence["total"].quote, result.notices) == ("2/PA", "179.00", [])


def test_a_fatturapa_total_that_nothing_explains_is_flagged():
    assert extract(fatturapa("<ImportoTotaleDocumento>179.00</ImportoTotaleDocumento>")).codes == {"TOTALS_DISAGREE"}


@pytest.mark.parametrize(
    "wrap",
    [
        lambda xml: f"<StandardBusinessDocument><Header><Type>Invoice</Type></Header>{xml}</StandardBusinessDocument>",
        lambda xml: f"<s:Envelope><s:Body><Invoice>{xml}</Invoice></s:Body></s:Envelope>",
        lambda xml: f"<AttachedDocument><Description><![CDATA[{xml}]]></Description></AttachedDocument>",
        lambda xml: f"<Reply><Payload>{escape(xml)}</Payload></Reply>",
        lambda xml: f"<XHE><Payload>{b64encode(xml.encode()).decode()}</Payload></XHE>",
        lambda xml: signed(xml.encode()),
        lambda xml: encodebytes(signed(signed(xml.encode()))),
        lambda xml: xml.encode("utf-16"),
    ],
    ids=["header", "soap", "cdata", "escaped", "base64", "signed", "signed twice in base64", "utf-16"],
)
def test_an_envelope_or_encoding_changes_nothing(wrap):
    assert invoice(wrap(ubl())) == invoice(ubl())


def test_a_cut_off_invoice_is_damaged():
    with pytest.raises(NeotomaError) as raised:
        extract(ubl()[:-40])
    assert raised.value.code == Code.DAMAGED_FILE


def test_other_xml_with_an_invoice_element_is_left_to_later_readers():
    result = extract("<Invoice><Number>1</Number></Invoice>")
    assert result is None or result.format != "einvoice"


def test_a_long_comment_does_not_hide_the_invoice():
    body = cii().rpartition("?>")[2]
    assert extract(f"<!--{'licence ' * 9000}-->{body}").fields("invoice") == extract(cii()).fields("invoice")


def test_a_unit_price_that_does_not_divide_evenly_is_rounded():
    by_three = re.sub(r"(BaseQuantity[^>]*>)100", r"\g<1>3", ubl())

    assert invoice(by_three)["line_items"][0]["unit_price"] == "8.333333"
