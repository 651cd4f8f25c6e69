"""The cheapest files that reach each limit. Where it is possible they end in `LAST`, which shows that all was read."""

import io
import math
import zipfile
from collections.abc import Iterator

from PIL import Image, ImageDraw
from reportlab.pdfgen.canvas import Canvas

from tests.support.standards import ubl

MIB = 1024**2
LAST = "Lighthouse"


def zeros(size: int) -> Iterator[bytes]:
    block = bytes(MIB)
    for start in range(0, size, MIB):
        yield block[: size - start]


def pdf(pages: int) -> bytes:
    buffer = io.BytesIO()
    canvas = Canvas(buffer, invariant=True)
    for number in range(1, pages + 1):
        canvas.drawString(72, 720, f"This is the page of the {LAST if number == pages else 'harbour'} keeper.")
        canvas.showPage()
    canvas.save()
    return buffer.getvalue()


def padded_pdf(size: int) -> bytes:
    """One page. The padding lies between the trailer and `startxref`, where it moves no object."""
    body, keyword, end = pdf(1).rpartition(b"startxref")
    return body.ljust(size - len(keyword + end), b"\n") + keyword + end


def prose(size: int) -> bytes:
    line = b"The keeper climbs the stairs and trims the lamp before the boats come in from the sea\n"
    end = f"\n{LAST}\n".encode()
    return (line * (size // len(line) + 1))[: size - len(end)] + end


def picture(pixels: int) -> bytes:
    """Rounded up to a whole row."""
    image, buffer = Image.new("L", (10_000, math.ceil(pixels / 10_000)), "white"), io.BytesIO()
    ImageDraw.Draw(image).text((1000, image.height - 1000), LAST, font_size=300)
    image.save(buffer, "PNG", compress_level=1)
    return buffer.getvalue()


def table(rows: int) -> bytes:
    return b"code\n" + b"".join(b"%d\n" % number for number in range(rows))


def zipped_zeros(size: int) -> bytes:
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("zeros.bin", "w") as member,
    ):
        member.writelines(zeros(size))
    return buffer.getvalue()


def nested_json(levels: int) -> bytes:
    return ('{"a":' * levels + f'"{LAST}"' + "}" * levels).encode()


def nested_xml(levels: int) -> bytes:
    """An invoice, because XML of no known standard is read as plain text."""
    return ubl(extra="<x>" * (levels - 1) + LAST + "</x>" * (levels - 1)).encode()


def nested_mail(levels: int) -> bytes:
    part = f"Content-Type: text/plain\n\n{LAST}\n"
    for level in range(1, levels):
        part = f"Content-Type: multipart/mixed; boundary=b{level}x\n\n--b{level}x\n{part}\n--b{level}x--\n"
    return f"From: desk@example.com\nTo: porter@example.com\nSubject: Deep\nMIME-Version: 1.0\n{part}".encode()


def nested_zip(levels: int) -> bytes:
    name, content = "note.txt", f"{LAST} {levels}".encode()
    for _ in range(levels):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(name, content)
        name, content = "inner.zip", buffer.getvalue()
    return content
