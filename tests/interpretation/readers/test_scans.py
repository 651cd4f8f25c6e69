import base64
import subprocess
import sys

import pytest
from PIL import Image, ImageOps
from reportlab.lib.utils import ImageReader

from interpretation.readers import ocr
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.pages import INVOICE, RECEIPT, as_pdf, as_picture, draw, pdf_of, read_as, saved

PICTURE = as_picture(RECEIPT)
EXPECTED = {"merchant_name": "Maple Corner Cafe", "date": "2024-05-21", "total": "7.50", "currency": "EUR"}
EXIF_ORIENTATION = 0x0112
# A grey picture of 64 by 48 pixels. The library that reads HEIC cannot write it.
HEIC = base64.b64decode(
    "AAAAHGZ0eXBoZWljAAAAAG1pZjFoZWljbWlhZgAAAX1tZXRhAAAAAAAAACFoZGxyAAAAAAAAAABwaWN0AAAAAAAAAAAAAAAAAAAAACJpbG9j"
    "AAAAAERAAAEAAQAAAAABoQABAAAAAAAAAA4AAAAjaWluZgAAAAAAAQAAABVpbmZlAgAAAAABAABodmMxAAAAAA5waXRtAAAAAAABAAAA/Wlw"
    "cnAAAADdaXBjbwAAAHZodmNDAQNwAAAAkAAAAAAAHvAA/P34+AAADwNgAAEAGEABDAH//wNwAAADAJAAAAMAAAMAHroCQGEAAQAqQgEBA3AA"
    "AAMAkAAAAwAAAwAeoCCBBZbq5Ka5uAhoMCAAAAMDIAAAAwAhYgABAAZEAcFzwIkAAAATY29scm5jbHgAAQANAAaAAAAAFGlzcGUAAAAAAAAA"
    "QAAAAEAAAAAoY2xhcAAAAEAAAAABAAAAMAAAAAEAAAAAAAAAAv////AAAAACAAAAEHBpeGkAAAAAAwgICAAAABhpcG1hAAAAAAAAAAEAAQWB"
    "AgMFhAAAABZtZGF0AAAACigBrwQY+IH5dlg="
)


@pytest.fixture
def pictures(monkeypatch):
    """Records what would go to OCR, for tests of decoding alone."""
    seen = []
    monkeypatch.setattr(ocr, "recognise", lambda picture: seen.append(picture.copy()) or [])
    return seen


def receipt_of(content):
    [receipt] = extract(content).facts
    assert {key: receipt.fields.get(key) for key in EXPECTED} == EXPECTED
    assert not any(notice.review for notice in receipt.notices)
    return receipt


def with_scanned_page(first_page=None):
    def paint(canvas):
        if first_page:
            draw(canvas, first_page, 160)
            canvas.showPage()
        canvas.drawImage(ImageReader(PICTURE), 0, 0, 190, 160)

    return pdf_of(paint, (190, 160))


@pytest.mark.parametrize("degrees", [0, 90, 180, 270, 7])
def test_rotated_or_skewed_receipt_is_read_and_its_box_covers_the_value(degrees):
    picture = PICTURE.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor="white")
    # The same turn, applied to a blot where the date is printed.
    blot = Image.new("L", PICTURE.size)
    blot.paste(255, (60, 98, 150, 114))
    left, top, right, bottom = blot.rotate(degrees, expand=True).getbbox()

    box = receipt_of(saved(picture, "JPEG", quality=85)).evidence["date"].box

    width, height = picture.size
    assert box == pytest.approx((left / width, top / height, right / width, bottom / height), abs=0.04)


def test_small_receipt_on_a_large_scan_is_read_whole():
    glass = Image.new("L", (2600, 3600), "white")
    glass.paste(PICTURE, (200, 200))

    assert receipt_of(saved(glass, "JPEG")).evidence["total"].box[3] < 0.15


def test_only_the_scanned_pages_of_a_pdf_go_through_ocr():
    receipt = receipt_of(with_scanned_page(first_page="page 1"))

    assert receipt.evidence["total"].page == 2


def test_garbled_text_layer_is_replaced_by_ocr(pictures):
    result = extract(as_pdf("!#$% &'()* +,;<=> ?@[]{} !#$% &'()* +,;<=>", (190, 160)))

    assert len(pictures) == 1
    assert "#$%" not in result.text


def test_blank_page_and_sound_text_need_no_ocr(pictures):
    assert extract(as_pdf(INVOICE + "~~~\n")).facts[0].entity_type == "invoice"
    assert pictures == []


@pytest.mark.parametrize(("kind", "options"), [("PNG", {}), ("TIFF", {}), ("WEBP", {"lossless": True})])
def test_format_is_decoded_whatever_its_name(pictures, kind, options):
    assert extract(saved(PICTURE, kind, **options), "scan.txt").format == "image"
    assert pictures[0].tobytes() == PICTURE.tobytes()


def test_heic_is_decoded(pictures):
    assert extract(HEIC).format == "image"
    assert pictures[0].size == (64, 48)


def test_exif_rotation_is_applied(pictures):
    exif = Image.Exif()
    exif[EXIF_ORIENTATION] = 6

    extract(saved(PICTURE.rotate(90, expand=True), "PNG", exif=exif))

    assert pictures[0].tobytes() == PICTURE.tobytes()


def test_transparent_background_becomes_white(pictures):
    ink = Image.new("RGBA", PICTURE.size, "black")
    ink.putalpha(ImageOps.invert(PICTURE.convert("L")))

    extract(saved(ink, "PNG"))

    assert pictures[0].getpixel((0, 0)) == (255, 255, 255)


def test_every_page_of_a_tiff_is_read_within_the_limit(pictures):
    tiff = saved(PICTURE.convert("1"), "TIFF", save_all=True, append_images=[PICTURE.resize((50, 40))])

    assert extract(tiff).facts[0].fields["page_count"] == 2
    assert [picture.size for picture in pictures] == [PICTURE.size, (50, 40)]
    with pytest.raises(NeotomaError, match="2 pages"):
        extract(tiff, limits=Limits(pages=1))


def test_picture_without_text_is_flagged():
    result = extract(saved(Image.new("RGB", (60, 40), "white"), "PNG"), "blank.png")

    assert result.fields("document") == [{"title": "blank.png", "page_count": 1}]
    assert result.codes == {"NO_TEXT"}


@pytest.mark.parametrize("kind", ["PNG", "PDF"])
def test_megapixel_limit_is_named(kind):
    with pytest.raises(NeotomaError, match="limit is 1 megapixels") as refusal:
        extract(saved(Image.new("L", (1200, 1000)), kind), limits=Limits(megapixels=1))

    assert refusal.value.code == Code.LIMIT_EXCEEDED


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_cut_off_picture_is_damaged(kind):
    with pytest.raises(NeotomaError) as refusal:
        extract(saved(PICTURE, kind)[:900])

    assert refusal.value.code == Code.DAMAGED_FILE


@pytest.mark.parametrize("content", [saved(PICTURE, "PNG"), with_scanned_page()], ids=["picture", "pdf"])
def test_scan_without_the_extra_names_it(monkeypatch, content):
    monkeypatch.setattr(ocr, "is_installed", lambda: False)

    with pytest.raises(NeotomaError, match=r"neotoma\[ocr\]") as refusal:
        extract(content)

    assert refusal.value.code == Code.OCR_UNAVAILABLE


def test_partly_scanned_pdf_without_the_extra_names_the_unread_page(monkeypatch):
    monkeypatch.setattr(ocr, "is_installed", lambda: False)

    [notice] = extract(with_scanned_page(first_page="Cover letter")).notices

    assert (notice.code, notice.review) == ("OCR_UNAVAILABLE", True)
    assert "Page 2" in notice.message


def test_reading_a_text_layer_does_not_load_ocr():
    script = (
        "import sys; from tests.support.extraction import extract; extract(sys.stdin.buffer.read());"
        "print({'rapidocr', 'onnxruntime', 'cv2'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], input=as_pdf(INVOICE), capture_output=True, check=True)

    assert run.stdout.strip() == b"set()"


def test_slips_in_labels_dates_and_amounts_are_tolerated(monkeypatch):
    lines = "Maple Corner Cafe\nDate 21/O5/202409:41\nTota1 Anount     1O.50\nCASH     20. 00\nChanqe    9.50"

    receipt = read_as(monkeypatch, lines)

    assert [receipt.fields[key] for key in ("date", "time", "total")] == ["2024-05-21", "09:41", "10.50"]
    assert receipt.evidence["total"].quote == "1O.50"


def test_faint_values_are_flagged_unless_arithmetic_confirms_them(monkeypatch):
    receipt = read_as(monkeypatch, RECEIPT, score=0.4)

    doubted = {notice.field for notice in receipt.notices if notice.review}
    assert "date" in doubted
    assert "total" not in doubted


@pytest.mark.parametrize(("written", "total"), [("1.180.00", "1180.00"), ("S27.80", "27.80")])
def test_misread_marks_and_signs_do_not_hide_an_amount(monkeypatch, written, total):
    assert read_as(monkeypatch, f"Maple Corner Cafe\n21/05/2024 09:41\nTotal     {written}").fields["total"] == total


@pytest.mark.parametrize(
    ("sums", "score", "field"),
    [
        ("Total     527.80\nCard     27.80", 0.99, "total"),
        ("Total     7.50\nCash     8.00\nChange     0.50", 0.8, "date"),
    ],
)
def test_digit_that_may_be_misread_is_flagged(monkeypatch, sums, score, field):
    receipt = read_as(monkeypatch, f"Maple Corner Cafe\n21/05/2024 09:41\n{sums}", score)

    assert [notice.field for notice in receipt.notices if notice.review] == [field]
