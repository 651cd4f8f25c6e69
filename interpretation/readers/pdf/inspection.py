"""Decides whether a PDF page's text layer can be trusted."""

import re
import unicodedata
from itertools import islice
from typing import Any

from pypdfium2 import raw

# A scan may carry a little real text: a page number, a stamp, the scanning app's name.
STAMP_CHARACTERS = 120
SCAN_SHARE_OF_PAGE = 0.25
# Text that was turned into outlines takes a path for each letter or line; a blank page with a frame takes few.
OUTLINE_PATHS = 40
SAMPLE_CHARACTERS = 600
RULES_AND_SPACE = re.compile(r"\s|([-_.=*·])\1+")


def needs_ocr(page: Any, layer: Any, text: str) -> bool:
    letters = RULES_AND_SPACE.sub("", text)
    if _is_garbled(layer, letters[:SAMPLE_CHARACTERS]):
        return True
    if len(letters) > STAMP_CHARACTERS:
        return False
    width, height = page.get_size()
    bounds = [_bounds_on_page(image) for image in images(page)]
    if letters:
        area = sum((right - left) * (top - bottom) for left, bottom, right, top in bounds)
        return bool(area > SCAN_SHARE_OF_PAGE * width * height)
    return bool(bounds) or any(islice(page.get_objects([raw.FPDF_PAGEOBJ_PATH]), OUTLINE_PATHS, None))


def images(page: Any) -> list[Any]:
    return list(page.get_objects([raw.FPDF_PAGEOBJ_IMAGE]))


def _bounds_on_page(image: Any) -> Any:
    """An object inside a form is placed in the form's own space."""
    bounds, form = image.get_bounds(), image.container
    while form is not None:
        bounds, form = form.get_matrix().on_rect(*bounds), form.container
    return bounds


def has_hidden_text(page: Any) -> bool:
    """Invisible text is what a scanner's own OCR leaves behind a picture of the page."""
    first = next(page.get_objects([raw.FPDF_PAGEOBJ_TEXT]), None)
    return first is not None and raw.FPDFTextObj_GetTextRenderMode(first) == raw.FPDF_TEXTRENDERMODE_INVISIBLE


def _is_garbled(layer: Any, sample: str) -> bool:
    """A font without a character map shows the right letters, but gives control codes, symbols or other letters."""
    if len(sample) < 20:
        return False
    categories = [unicodedata.category(character) for character in sample]
    unprintable = sum(category in ("Cc", "Co", "Cn") for category in categories) + sample.count("\ufffd")
    readable = sum(category[0] in "LNM" for category in categories)
    if unprintable > 0.2 * len(sample) or readable < 0.45 * len(sample):
        return True
    count = min(layer.count_chars(), SAMPLE_CHARACTERS)
    if sum(raw.FPDFText_HasUnicodeMapError(layer.raw, index) == 1 for index in range(count)) < count / 2:
        return False
    # Without a map, PDFium passes the font's own codes on, and those are often plain ASCII after all.
    latin = re.findall(r"[a-z]", sample.lower())
    return sum(letter in "aeiou" for letter in latin) < 0.28 * max(len(latin), len(sample) / 3)
