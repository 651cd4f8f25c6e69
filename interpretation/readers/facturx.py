"""Factur-X and ZUGFeRD: a PDF that carries its invoice as XML. Any other PDF is left to the page reader."""

import mmap
import re
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain

from interpretation.readers import pdf
from interpretation.readers.base import InputFile, NotThisFormat
from interpretation.readers.einvoice import InvoiceReading, read_invoices, starts_invoice
from interpretation.readers.limits import check_unpacked_size
from tenants.errors import NeotomaError

STANDARD_NAMES = ("factur-x.xml", "zugferd-invoice.xml", "xrechnung.xml")
STREAM_START = re.compile(rb"stream(?<!endstream)(?:\r\n|\n|\r)")
# Enough of a stream to pass the long licence comment that some writers put before the root element.
PEEK_BYTES = 32 * 1024
TOTALS = frozenset(("GrandTotalAmount", "TaxInclusiveAmount", "PayableAmount", "ImponibileImporto"))


def accepts(file: InputFile) -> bool:
    return pdf.accepts(file)


def read(file: InputFile) -> InvoiceReading:
    for data in chain(_listed_files(file), _invoice_streams(file)):
        check_unpacked_size(len(data), file.limits)
        try:
            reading = read_invoices(data, file.limits)
        except NeotomaError:
            continue
        # Without a total the XML is an empty shell, and the pages say more.
        if reading and any(node.name in TOTALS and node.text for node in reading.invoices[0][1].walk()):
            return reading
    raise NotThisFormat


def _listed_files(file: InputFile) -> list[bytes]:
    """The XML files in the PDF's list of attachments, those with a standard name first."""
    import pypdfium2

    found = []
    with suppress(pypdfium2.PdfiumError), closing(pypdfium2.PdfDocument(file.path)) as document:
        for index in range(document.count_attachments()):
            with suppress(pypdfium2.PdfiumError, UnicodeError):
                attachment = document.get_attachment(index)
                if (name := attachment.get_name().lower()).endswith(".xml"):
                    found.append((name not in STANDARD_NAMES, bytes(attachment.get_data())))
    return [data for _, data in sorted(found, key=lambda entry: entry[0])]


def _invoice_streams(file: InputFile) -> Iterator[bytes]:
    """Streams that hold an invoice, however they are linked: as an annotation, an associated file or not at all.

    The last comes first, because an edited PDF keeps its old streams before the new ones.
    """
    with file.path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for start in reversed([match.end() for match in STREAM_START.finditer(data)]):
            head = data[start : start + PEEK_BYTES]
            if starts_invoice(head):
                yield data[start : data.find(b"endstream", start)]
            elif starts_invoice(_inflate(head, PEEK_BYTES)):
                yield _inflate(data[start : data.find(b"endstream", start)], file.limits.unpacked_bytes + 1)


def _inflate(data: bytes, max_bytes: int) -> bytes:
    try:
        return zlib.decompressobj().decompress(data, max_bytes)
    except zlib.error:
        return b""
