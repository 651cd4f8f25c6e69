"""Electronic invoices in XML: UBL, CII and FatturaPA, bare or inside an envelope."""

import binascii
import re
from base64 import b64decode
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from interpretation.readers import xml
from interpretation.readers.base import HEAD_BYTES, InputFile, NotThisFormat
from interpretation.readers.decoding import Encoding
from interpretation.readers.limits import Limits
from interpretation.readers.xml import Element
from tenants.errors import Code, NeotomaError

UBL_ROOTS = ("Invoice", "CreditNote", "DebitNote", "SelfBilledInvoice", "SelfBilledCreditNote", "FreightInvoice")
CII_ROOTS = ("CrossIndustryInvoice", "CrossIndustryDocument", "Invoice")
FATTURAPA_ROOTS = ("FatturaElettronica", "FatturaElettronicaSemplificata")
ROOTS = frozenset(UBL_ROOTS + CII_ROOTS + FATTURAPA_ROOTS)
INVOICE_TAG = re.compile(rf"(?:<|&lt;)(?:[\w.-]+:)?(?:{'|'.join(sorted(ROOTS))})[\s>&]")
# A signature or a base64 payload may keep the invoice's own tag out of the start of these.
ENVELOPE_ROOTS = ("StandardBusinessDocument", "AttachedDocument", "XHE")
SIGNED_DATA_OID = bytes.fromhex("06092a864886f70d010702")
BASE64 = re.compile(rb"(?:-----BEGIN [A-Z0-9 ]+-----)?([A-Za-z0-9+/=\s]{64,})")


class Syntax(Enum):
    UBL = auto()
    CII = auto()
    FATTURAPA = auto()


@dataclass(frozen=True)
class InvoiceReading:
    """`source` is the XML that holds the invoices, once any signature or encoding around it is removed."""

    source: str
    invoices: tuple[tuple[Syntax, Element], ...]
    encoding: Encoding

    def text(self) -> Iterator[str]:
        yield self.source


def accepts(file: InputFile) -> bool:
    if _is_signed(file.head):
        return True
    head = xml.peek(file.head)
    if xml.hides_root(head):
        return True
    root = xml.root_name(head)
    return root is not None and root.lower() != "html" and (root in ENVELOPE_ROOTS or bool(INVOICE_TAG.search(head)))


def read(file: InputFile) -> InvoiceReading:
    data = file.path.read_bytes()
    if _is_signed(file.head):
        data = _signed_content(data)
    try:
        reading = read_invoices(data, file.limits, file.locale)
    except NeotomaError:
        if xml.root_name(xml.peek(data[:HEAD_BYTES])) in (*ROOTS, *ENVELOPE_ROOTS):
            raise
        raise NotThisFormat from None
    if reading is None:
        raise NotThisFormat
    return reading


def read_invoices(data: bytes, limits: Limits, locale: str | None = None) -> InvoiceReading | None:
    """None when the XML holds no invoice in a known syntax, whether as elements, as escaped text or as base64."""
    source, encoding = xml.decode_document(data, locale)
    root = xml.parse(source, limits)
    if invoices := tuple(_invoices_in(root)):
        return InvoiceReading(source, invoices, encoding)
    for element in root.walk():
        payload = element.text.encode() if element.text.startswith("<") else _from_base64(element.text.encode())
        if starts_invoice(payload):
            source, encoding = xml.decode_document(payload, locale)
            if invoices := tuple(_invoices_in(xml.parse(source, limits))):
                return InvoiceReading(source, invoices, encoding)
    return None


def starts_invoice(data: bytes) -> bool:
    return xml.root_name(xml.peek(data[:HEAD_BYTES])) in ROOTS


def _invoices_in(element: Element) -> Iterator[tuple[Syntax, Element]]:
    """Children tell the syntax. Namespaces change with every version, and hand-made files get them wrong."""
    if element.name in CII_ROOTS and element.find("ExchangedDocument", "HeaderExchangedDocument"):
        yield Syntax.CII, element
    elif element.name in UBL_ROOTS and element.find("AccountingSupplierParty", "LegalMonetaryTotal", "LegalTotal"):
        yield Syntax.UBL, element
    elif element.name in FATTURAPA_ROOTS:
        yield from ((Syntax.FATTURAPA, body) for body in element.find_all("FatturaElettronicaBody"))
    else:
        for child in element.children:
            yield from _invoices_in(child)


def _from_base64(data: bytes) -> bytes:
    """As much as is base64 at the start, which may be nothing."""
    match = BASE64.match(data)
    letters = b"".join(match[1].split()) if match else b""
    try:
        return b64decode(letters[: len(letters) // 4 * 4])
    except binascii.Error:
        return b""


def _is_signed(data: bytes) -> bool:
    """Whether this is a CMS signature around its content (a .p7m file), in binary or in base64."""
    return any(form.startswith(b"0") and SIGNED_DATA_OID in form[:20] for form in (data, _from_base64(data[:256])))


def _signed_content(data: bytes) -> bytes:
    """What was signed, which may have been signed twice. The signature itself is not verified."""
    from asn1crypto.cms import ContentInfo  # type: ignore[import-untyped]

    while _is_signed(data):
        try:
            signed = ContentInfo.load(data if data.startswith(b"0") else _from_base64(data))
            content = signed["content"]["encap_content_info"]["content"].native
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise NeotomaError(Code.DAMAGED_FILE, "The signed file is damaged. Download it again.") from error
        data = content if isinstance(content, bytes) else b""
    return data
