"""PDF files: each page from its text layer, or by OCR where that is missing or garbled."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from interpretation.readers import ocr
from interpretation.readers.arrange import PageWriter
from interpretation.readers.base import InputFile
from interpretation.readers.layout import LAID_OUT_PAGES, Layout, Word
from interpretation.readers.limits import Limits, check_image_size, check_page_count
from tenants.errors import Code, NeotomaError

SIGNATURE = b"%PDF-"
SIGNATURE_WINDOW = 1024
SCAN_SCALE = 220 / 72
SCAN_PIXELS = 12_000_000


def accepts(file: InputFile) -> bool:
    # Viewers allow some bytes before the signature, but a mail or an archive that holds a PDF is not one.
    start = file.head.find(SIGNATURE, 0, SIGNATURE_WINDOW)
    before = file.head[: max(start, 0)]
    if start < 0 or before.startswith(b"PK") or b"boundary=" in before.lower():
        return False
    return not before.strip(b"\xef\xbb\xbf\0 \t\r\n") or b" 0 obj" in file.head[start:]


def read(file: InputFile) -> Layout:
    with opened(file) as document:
        return _read_document(document, file)


@contextmanager
def opened(file: InputFile) -> Iterator[Any]:
    """PDFium's document. What goes wrong while it is in use is reported as the file's fault."""
    import pypdfium2

    try:
        with closing(pypdfium2.PdfDocument(file.path)) as document:
            check_page_count(len(document), file.limits)
            yield document
    except pypdfium2.PdfiumError as error:
        if error.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY):
            raise NeotomaError(
                Code.PASSWORD_REQUIRED, "The PDF needs a password. Upload a copy that opens without one."
            ) from error
        raise NeotomaError(
            Code.DAMAGED_FILE, f"The PDF is damaged or incomplete: {error} Save or download it again."
        ) from error


def _read_document(document: Any, file: InputFile) -> Layout:
    from interpretation.readers.pdf import artwork, inspection, text_layer

    writer, unread, has_text = PageWriter(), [], False
    for number in range(1, len(document) + 1):
        with closing(text_layer.open_page(document, number)) as page, closing(page.get_textpage()) as layer:
            text = layer.get_text_range()
            scanned = inspection.needs_ocr(page, layer, text)
            if scanned and not ocr.is_installed():
                unread.append(number)
                writer.add_text("")
            elif scanned:
                writer.add_page(number, _scan(page, file.limits), scanned=True, keep_order=False)
            elif number > LAID_OUT_PAGES:
                writer.add_text(text.replace("\r\n", "\n").replace("\ufffe", "-\n"))
            else:
                words = text_layer.words(page, layer)
                writer.add_page(number, words, scanned=inspection.has_hidden_text(page), keep_order=True)
            has_text = has_text or (not scanned and bool(text.strip()))
    if unread and not has_text:
        raise ocr.unavailable()
    return Layout(
        writer.text,
        tuple(writer.pages),
        file.file_name,
        title=_metadata(document, "Title"),
        author=_metadata(document, "Author"),
        page_count=len(document),
        partial=len(document) > LAID_OUT_PAGES,
        unread_pages=tuple(unread),
        artwork=partial(artwork.read, file, writer.pages[0]) if writer.pages else None,
    )


def _scan(page: Any, limits: Limits) -> list[Word]:
    from interpretation.readers.pdf.inspection import images

    for image in images(page):
        across, down = image.get_px_size()
        check_image_size(across, down, limits)
    width, height = page.get_size()
    # Some scanners give a page one point per pixel, so its nominal size says little about the resolution it needs.
    scale = min(SCAN_SCALE, math.sqrt(SCAN_PIXELS / max(width * height, 1)))
    with closing(page.render(scale=scale)) as bitmap:
        return ocr.recognise(bitmap.to_pil())


def _metadata(document: Any, key: str) -> str:
    try:
        return str(document.get_metadata_value(key))
    except UnicodeDecodeError:
        return ""
