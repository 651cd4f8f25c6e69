import io
import zipfile

import docx
import pytest

from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract


def saved(document):
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def with_body(xml, prologue=""):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", f'{prologue}<w:document xmlns:w="w" xmlns:mc="mc">{xml}</w:document>')
    return buffer.getvalue()


def paragraph(text):
    return f"<w:p><w:r><w:t>{text}</w:t></w:r></w:p>"


def test_invoice_is_read_from_header_tabs_and_table():
    document = docx.Document()
    document.sections[0].header.paragraphs[0].text = "Alder Tools Ltd\n12 Sample Street"
    document.add_heading("Invoice", 0)
    document.add_paragraph("Invoice no.\tAT-2041\nDate\t14 March 2024")
    rows = [("Description", "Qty", "Price", "Amount"), ("Claw hammer", "2", "£15.00", "£30.00"), ("", "", "", "£30.00")]
    table = document.add_table(3, 4)
    for row, texts in zip(table.rows, rows, strict=True):
        for cell, text in zip(row.cells, texts, strict=True):
            cell.text = text
    table.cell(2, 0).merge(table.cell(2, 2)).text = "Total"

    assert extract(saved(document)).fields("invoice") == [
        {
            "vendor_name": "Alder Tools Ltd",
            "invoice_number": "AT-2041",
            "issue_date": "2024-03-14",
            "total": "30.00",
            "currency": "GBP",
            "line_items": [{"description": "Claw hammer", "quantity": "2", "unit_price": "15.00", "amount": "30.00"}],
        }
    ]


def test_document_takes_its_heading_and_its_author():
    document = docx.Document()
    document.core_properties.author = "Kit Placeholder"
    document.add_paragraph("Draft for review")
    document.add_heading("Field notes", 1)
    document.add_paragraph("The first day ").add_run("was wet.").bold = True

    result = extract(saved(document))

    assert result.text == "Draft for review\nField notes\nThe first day was wet.\n"
    assert result.fields("document") == [{"title": "Field notes", "author": "Kit Placeholder"}]


def test_deleted_hidden_and_duplicated_text_is_left_out():
    body = (
        "<w:p><w:del><w:r><w:delText>deleted</w:delText></w:r></w:del>"
        "<w:r><w:rPr><w:vanish/></w:rPr><w:t>hidden</w:t></w:r><w:ins><w:r><w:t>inserted</w:t></w:r></w:ins></w:p>"
        f"<mc:Choice>{paragraph('boxed')}</mc:Choice><mc:Fallback>{paragraph('boxed')}</mc:Fallback>"
    )

    assert extract(with_body(body)).text.split() == ["inserted", "boxed"]


@pytest.mark.parametrize(
    ("content", "limits", "code"),
    [
        (with_body("<w:p>"), Limits(), Code.DAMAGED_FILE),
        (with_body(paragraph("&e;"), '<!DOCTYPE d [<!ENTITY e "text">]>'), Limits(), Code.DAMAGED_FILE),
        (with_body(paragraph("a" * 5000)), Limits(unpacked_bytes=1000), Code.LIMIT_EXCEEDED),
        (with_body(paragraph("deep")), Limits(nesting=3), Code.LIMIT_EXCEEDED),
    ],
    ids=["malformed", "entity", "unpacked size", "nesting"],
)
def test_bad_file_fails_with_its_cause(content, limits, code):
    with pytest.raises(NeotomaError) as refusal:
        extract(content, limits=limits)

    assert refusal.value.code == code


def test_damaged_properties_do_not_cost_the_text():
    content = io.BytesIO(with_body(paragraph("Field notes")))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("docProps/core.xml", "")
    assert extract(content.getvalue()).fields("document") == [{"title": "Field notes"}]
