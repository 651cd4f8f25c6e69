"""Who the vendor is, where addresses, agents, customers and logos compete for it."""

import pytest
from PIL import Image
from reportlab.lib.utils import ImageReader

from interpretation.readers import ocr
from interpretation.readers.layout import Box, Word
from tests.support.extraction import extract
from tests.support.pages import INVOICE, as_pdf, as_picture, draw, pdf_of

BODY = "\nInvoice no. 17\nDate: 2024-03-14\n\nTotal   EUR 10.00\n"
RECIPIENT = "\n" * 8 + "Birch Bakery Ltd\n4 Sample Road\n12345 Exampleton\n"
BLANK = Image.new("RGB", (40, 10), "white")


def under_logo(page, logo=BLANK):
    def paint(canvas):
        canvas.drawImage(ImageReader(logo), 330, 770, 190, 50)
        draw(canvas, page)

    return extract(pdf_of(paint)).facts[0]


@pytest.fixture
def logo_says_alder(monkeypatch):
    word = Word("Alder", Box(0, 0, 50, 10), Box(0.6, 0.03, 0.8, 0.06))
    monkeypatch.setattr(ocr, "recognise", lambda _: [word])


def doubts(fact):
    return [notice.field for notice in fact.notices if notice.review]


@pytest.mark.parametrize(
    ("head", "name"),
    [
        ("PO Box 9\nExampleton, TX 75000\n\n\nMake checks payable to Alder Tools", "Alder Tools"),
        ("Invoice issued by Example Rides Ltd on behalf of:\nAlder Cabs\n1 Sample Road", "Alder Cabs"),
        ("Le Jardin Vert\n3 rue des Exemples\n75000 Paris\nFacture, échéance à réception", "Le Jardin Vert"),
        ("GREEN ALDER\nRESTAURANT\n1 Sample Road", "GREEN ALDER RESTAURANT"),
        ("Company name: Alder Tools\n\n\nCustomer name: Birch Ltd", "Alder Tools"),
        ("From:\nAlder - Tool Hire\n1 Sample Road", "Alder - Tool Hire"),
    ],
)
def test_vendor_is_told_from_what_stands_around_it(head, name):
    assert extract(as_pdf(head + "\n" + BODY)).facts[0].fields["vendor_name"] == name


def test_only_address_below_the_letterhead_is_in_doubt():
    assert doubts(extract(as_pdf(RECIPIENT + BODY)).facts[0]) == ["vendor_name"]


def test_name_in_a_logo_is_read_and_points_at_the_picture():
    logo = as_picture("^Alder Tools Ltd", (190, 50), scale=3)

    invoice = under_logo(RECIPIENT + BODY, logo)

    place = invoice.evidence["vendor_name"]
    assert (invoice.fields["vendor_name"], invoice.fields["customer_name"]) == ("Alder Tools Ltd", "Birch Bakery Ltd")
    assert (place.quote, place.page, doubts(invoice)) == ("", 1, [])
    assert place.box == pytest.approx((0.6, 0.05, 0.77, 0.065), abs=0.02)


def test_logo_settles_which_name_in_the_text_is_the_vendor(logo_says_alder):
    invoice = under_logo(RECIPIENT + BODY + "\n\nAlder Tools | 1 Sample Street | 54321 Sampleton")

    assert (invoice.evidence["vendor_name"].quote, doubts(invoice)) == ("Alder Tools", [])


def test_logo_that_nothing_bears_out_is_flagged(logo_says_alder):
    invoice = under_logo(BODY)

    assert (invoice.fields["vendor_name"], doubts(invoice)) == ("Alder", ["vendor_name"])


def test_logo_is_not_read_when_the_text_names_the_vendor(monkeypatch):
    monkeypatch.setattr(ocr, "recognise", lambda _: pytest.fail("OCR was loaded"))

    assert under_logo(INVOICE).fields["vendor_name"] == "Alder Tools Ltd"


def test_invoice_with_a_logo_is_read_without_the_extra(monkeypatch):
    monkeypatch.setattr(ocr, "is_installed", lambda: False)

    assert set(under_logo(BODY).fields) == {"invoice_number", "issue_date", "total", "currency"}
