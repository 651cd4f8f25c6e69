"""Builds PDFs, scans and Word files out of pages drawn in plain text.

In a drawing, two spaces or more part the cells of a line, `^` before a cell sets it large and bold, and a line of
`~~~` starts a new page.
"""

import io
import json
import re
import tomllib
from pathlib import Path

import pypdfium2
from PIL import Image
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from interpretation.readers import ocr
from interpretation.readers.layout import Box, Word
from tests.support.extraction import extract

BILLS = Path(__file__).parents[1] / "interpretation" / "extractors" / "bills"
MARGIN, COLUMN, LINE = 30, 5.4, 13

INVOICE = """\
^Alder Tools Ltd                                   ^INVOICE
12 Sample Street
Exampleton EX1 2AB                                 Invoice no.    AT-2041
                                                   Invoice date   14 March 2024
Bill to:
Birch Bakery

Description                   Qty      Unit price       Amount
Claw hammer                   2        £15.00           £30.00
Wood screws                   4        £5.00            £20.00

                                       Subtotal         £50.00
                                       VAT 20%          £10.00
                                       Total            £60.00
"""

RECEIPT = """\
Maple Corner Cafe
8 Sample Road
21/05/2024 09:41

Coffee            3.20
Almond cake       4.30
TOTAL EUR         7.50
CASH             10.00
CHANGE            2.50
"""


def bills():
    """Every drawing in `bills/`, by name, with the fields that it should yield."""
    return {
        name: bill
        for path in sorted(BILLS.glob("*.toml"))
        for name, bill in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def as_text(drawing):
    return drawing.replace("^", "").replace("~~~", "\f")


def draw(canvas, drawing, top=A4[1]):
    for row, line in enumerate(drawing.splitlines()):
        for cell in re.finditer(r"\S+(?: \S+)*", line):
            is_large = cell[0].startswith("^")
            canvas.setFont(*(("Helvetica-Bold", 13) if is_large else ("Helvetica", 9)))
            canvas.drawString(MARGIN + cell.start() * COLUMN, top - MARGIN - row * LINE, cell[0].removeprefix("^"))


def pdf_of(paint, size=A4, **options):
    """A PDF on whose canvas `paint` has drawn."""
    buffer = io.BytesIO()
    canvas = Canvas(buffer, pagesize=size, invariant=True, **options)
    paint(canvas)
    canvas.save()
    return buffer.getvalue()


def as_pdf(drawing, size=A4, **options):
    def paint(canvas):
        for page in drawing.split("~~~\n"):
            draw(canvas, page, size[1])
            canvas.showPage()

    return pdf_of(paint, size, **options)


def as_picture(drawing, size=(190, 160), scale=2):
    return pypdfium2.PdfDocument(as_pdf(drawing, size))[0].render(scale=scale).to_pil().convert("RGB")


def saved(picture, kind, **options):
    buffer = io.BytesIO()
    picture.save(buffer, kind, **options)
    return buffer.getvalue()


def builtin_schema(kind):
    """Without its required fields: a fact may lack one, and is then flagged by the run."""
    path = Path(__file__).parents[2] / "observations" / "schemas" / "builtin" / f"{kind}.json"
    return json.loads(path.read_text(encoding="utf-8"))["json_schema"] | {"required": []}


def read_as(monkeypatch, lines, score=0.99):
    """The first fact of a scan in which OCR saw these lines."""
    words = [
        Word(word, Box(line.index(word), 3 * row, line.index(word) + len(word), 3 * row + 2), score=score)
        for row, line in enumerate(lines.splitlines())
        for word in line.split()
    ]
    monkeypatch.setattr(ocr, "recognise", lambda _: words)
    return extract(saved(Image.new("L", (40, 40)), "PNG")).facts[0]


def with_signature(content):
    """Signing appends a revision with a signature field. Nothing here checks the signature, so it may be blank."""
    root, previous = (re.findall(pattern, content)[-1] for pattern in (rb"/Root (\d+)", rb"startxref\s+(\d+)"))
    catalog = re.search(rb"\n%b 0 obj(.*?)>>\s*endobj" % root, content, re.DOTALL)[1]
    objects = {
        int(root): catalog + b"/AcroForm << /Fields [90 0 R] /SigFlags 3 >> >>",
        90: b"<< /FT /Sig /T (Signature) /V 91 0 R /Subtype /Widget /Rect [0 0 0 0] >>",
        91: b"<< /Type /Sig /SubFilter /adbe.pkcs7.detached /ByteRange [0 1 2 3] /Contents <0000> >>",
    }
    signed, index = content, b"xref\n"
    for number, body in objects.items():
        index += b"%d 1\n%010d 00000 n \n" % (number, len(signed))
        signed += b"%d 0 obj %b endobj\n" % (number, body)
    trailer = b"trailer << /Size 92 /Root %b 0 R /Prev %b >>\nstartxref\n%d\n%%%%EOF\n"
    return signed + index + trailer % (root, previous, len(signed))


def with_unstorable_text():
    """The invoice, with NUL in its text and a lone surrogate in its title."""

    def paint(canvas):
        canvas.setTitle("XXXXXXXXX")
        draw(canvas, INVOICE.replace("Birch", "Bi\0rch"))

    return pdf_of(paint).replace(b"(XXXXXXXXX)", b"<FEFFD800 >")
