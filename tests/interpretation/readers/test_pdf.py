import io

import pypdfium2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reportlab.lib.pagesizes import A4
from reportlab.lib.pdfencrypt import StandardEncryption

from interpretation.readers import ocr, pdf
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.pages import INVOICE, as_pdf, draw, pdf_of, with_signature, with_unstorable_text

PLAIN = as_pdf(INVOICE, pageCompression=0)


def edited(content, change):
    document, buffer = pypdfium2.PdfDocument(content), io.BytesIO()
    change(document[0])
    document.save(buffer)
    return buffer.getvalue()


def total_box(content):
    invoice = extract(content).facts[0]
    assert invoice.fields == extract(PLAIN).facts[0].fields
    return invoice.evidence["total"].box


def test_box_encloses_the_printed_value():
    left, top, right, bottom = total_box(PLAIN)
    width, height = A4

    layer = pypdfium2.PdfDocument(PLAIN)[0].get_textpage()
    inside = layer.get_text_bounded(left * width, (1 - bottom) * height, right * width, (1 - top) * height)

    assert inside == "£60.00"


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_box_turns_with_a_rotated_page(degrees):
    expected = total_box(PLAIN)
    for _ in range(degrees // 90):
        left, top, right, bottom = expected
        expected = (1 - bottom, left, 1 - top, right)

    assert total_box(edited(PLAIN, lambda page: page.set_rotation(degrees))) == pytest.approx(expected, abs=1e-3)


def test_text_drawn_sideways_is_read_upright():
    def paint(canvas):
        canvas.translate(A4[1], 0)
        canvas.rotate(90)
        draw(canvas, INVOICE)

    left, top, right, bottom = total_box(pdf_of(paint, A4[::-1]))

    assert bottom - top > right - left


def test_crop_box_moves_the_boxes_and_hides_what_it_cuts_off():
    width, height = A4
    whole = as_pdf(INVOICE + "\n" * 30 + "Printer's mark")
    cropped = edited(whole, lambda page: page.set_cropbox(0, height / 2, width, height))

    assert total_box(cropped)[1] == pytest.approx(2 * total_box(PLAIN)[1], abs=1e-3)
    assert "Printer" not in extract(cropped).text


def test_columns_of_an_article_are_kept_apart_in_the_text():
    def paint(canvas):
        for x, lines in ((50, ["The left column", "runs on here."]), (300, ["The right column", "comes after."])):
            for row, line in enumerate(lines):
                canvas.drawString(x, 700 - 14 * row, line)

    assert (
        " ".join(extract(pdf_of(paint)).text.split()) == "The left column runs on here. The right column comes after."
    )


def test_values_typed_into_a_form_are_read():
    def paint(canvas):
        draw(canvas, INVOICE.replace("AT-2041", ""))
        canvas.acroForm.textfield(name="number", value="AT-77", x=385, y=781, height=14, fontSize=9, borderWidth=0)

    assert extract(pdf_of(paint)).facts[0].fields["invoice_number"] == "AT-77"


def test_document_takes_title_and_author_from_the_metadata():
    def paint(canvas):
        canvas.setTitle("Field notes")
        canvas.setAuthor("Kit Placeholder")
        draw(canvas, "Some prose.")

    assert extract(pdf_of(paint)).fields("document") == [
        {"title": "Field notes", "author": "Kit Placeholder", "page_count": 1}
    ]


def test_document_without_metadata_takes_its_largest_heading():
    [document] = extract(as_pdf("Draft for review\n\n^Field notes\n\nSome prose follows the heading.")).facts

    assert document.fields == {"title": "Field notes", "page_count": 1}
    assert document.evidence["title"].page == 1


def test_pages_beyond_those_laid_out_still_give_their_text(monkeypatch):
    monkeypatch.setattr(pdf, "LAID_OUT_PAGES", 1)

    result = extract(as_pdf(INVOICE + "~~~\nThe last page"))

    assert "The last page" in result.text
    assert result.codes == {"PARTLY_READ"}


def test_pdf_that_needs_a_password_says_so():
    with pytest.raises(NeotomaError, match="needs a password") as refusal:
        extract(as_pdf(INVOICE, encrypt="secret"))

    assert refusal.value.code == Code.PASSWORD_REQUIRED


def test_pdf_encrypted_with_an_empty_user_password_is_read():
    assert total_box(as_pdf(INVOICE, encrypt=StandardEncryption("", "owner", canCopy=0))) == total_box(PLAIN)


def test_signed_pdf_is_read():
    signed = with_signature(PLAIN)

    assert pypdfium2.raw.FPDF_GetSignatureCount(pypdfium2.PdfDocument(signed)) == 1
    assert total_box(signed) == total_box(PLAIN)


def test_page_limit_is_named():
    with pytest.raises(NeotomaError, match="3 pages, and the limit is 2") as refusal:
        extract(as_pdf("a\n~~~\nb\n~~~\nc"), limits=Limits(pages=2))

    assert refusal.value.code == Code.LIMIT_EXCEEDED


def test_cut_off_pdf_is_damaged():
    with pytest.raises(NeotomaError) as refusal:
        extract(PLAIN[:300])

    assert refusal.value.code == Code.DAMAGED_FILE


def test_text_that_mentions_the_signature_is_no_pdf():
    assert extract("Such files begin with %PDF-1.7 as a rule.").format == "text"


def test_nul_and_a_lone_surrogate_in_text_and_metadata_leave_the_spans_whole():
    content = with_unstorable_text()

    assert extract(content).facts[0].fields["total"] == "60.00"
    assert extract(content, entity_type="document").facts[0].fields["title"].encode()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(9, len(PLAIN) - 1), st.sampled_from(b"0 9-.e\0\xff(/")), max_size=12))
def test_damage_gives_a_fact_or_a_named_failure(changes):
    content = bytearray(PLAIN)
    for offset, byte in changes:
        content[offset] = byte

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ocr, "is_installed", lambda: False)
        try:
            outcome = extract(bytes(content)).facts[0].anchor
        except NeotomaError as error:
            outcome = error.code

    assert outcome in ("document", Code.DAMAGED_FILE, Code.OCR_UNAVAILABLE)
