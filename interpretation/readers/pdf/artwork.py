"""The words that a page with a text layer shows only in pictures: its logo, or a letterhead pasted in whole."""

from contextlib import closing
from itertools import islice
from typing import Any

import pypdfium2
from pypdfium2 import raw

from interpretation.readers import ocr
from interpretation.readers.arrange import PageWriter
from interpretation.readers.base import InputFile
from interpretation.readers.layout import Layout, Page
from interpretation.readers.pdf.inspection import images

LONGER_SIDE_PIXELS = 2000
# A rule or a rounded frame is drawn with fewer, and the outline of a letter with more.
LETTER_SEGMENTS = 20
PATHS_SEARCHED = 2000


def read(file: InputFile, known: Page) -> Layout | None:
    """None when the page has no picture or OCR is not installed. Failing here must not fail a file that was read."""
    words = [word for line in known.lines for cell in line for word in cell.words]
    number = known.lines[0][0].page if known.lines else None
    if known.scanned or number is None or not ocr.is_installed():
        return None
    try:
        with closing(pypdfium2.PdfDocument(file.path)) as document, closing(document[number - 1]) as page:
            if not _has_pictures(page, file.limits.megapixels):
                return None
            with closing(page.render(scale=LONGER_SIDE_PIXELS / max(*page.get_size(), 1))) as bitmap:
                picture = bitmap.to_pil().convert("RGB")
    except pypdfium2.PdfiumError:
        return None
    for left, top, right, bottom in (word.shown for word in words if word.shown):
        width, height = picture.size
        box = (left * width - 1, top * height - 1, right * width + 2, bottom * height + 2)
        picture.paste("white", (int(box[0]), int(box[1]), int(box[2]), int(box[3])))
    writer = PageWriter()
    writer.add_page(number, ocr.recognise(picture), scanned=True, keep_order=False)
    return Layout(writer.text, tuple(writer.pages), file.file_name)


def _has_pictures(page: Any, most_megapixels: int) -> bool:
    sizes = [image.get_px_size() for image in images(page)]
    if any(across * down > most_megapixels * 1_000_000 for across, down in sizes):
        return False
    paths = islice(page.get_objects([raw.FPDF_PAGEOBJ_PATH]), PATHS_SEARCHED)
    return bool(sizes) or any(raw.FPDFPath_CountSegments(path) > LETTER_SEGMENTS for path in paths)
