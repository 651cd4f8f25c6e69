"""The words of a PDF page's text layer, with their boxes."""

import ctypes
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pypdfium2 import raw

from interpretation.readers.layout import Box, Word, enclose

ASCENT, DESCENT = 0.8, 0.2
BOLD_FONT = re.compile(rb"bold|black|heavy|demi", re.IGNORECASE)
# PDFium's marks for a hyphen at the end of a line.
LINE_END_HYPHENS = (0x02, 0xFFFE)
LIGATURES = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}


def open_page(document: Any, number: int) -> Any:
    """The page, with whatever was typed into its form fields made part of its text."""
    page = document[number - 1]
    if document.get_formtype() and raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY) == raw.FLATTEN_SUCCESS:
        page.close()
        return document[number - 1]
    return page


def words(page: Any, layer: Any) -> list[Word]:
    """In the file's order. Text that runs in another direction than most, as in a margin, is set below the rest."""
    visible = Box(*page.get_bbox())
    if visible.width <= 0 or visible.height <= 0:
        return []
    found = []
    for text, first, bounds in _glyph_runs(layer):
        shown = _on_display(bounds, visible, page.get_rotation() // 90)
        if 0 <= shown.centre <= 1 and 0 <= shown.middle <= 1:
            turns, box = _upright(layer.raw, first, bounds)
            found.append((turns, Word(text, box, shown, bold=_is_bold(layer.raw, first))))

    arranged: list[Word] = []
    floor = 0.0
    for direction, _ in Counter(turns for turns, _ in found).most_common():
        group = [word for turns, word in found if turns == direction]
        extent = enclose(word.box for word in group)
        shift = floor - extent.top
        arranged += [replace(w, box=w.box._replace(top=w.box.top + shift, bottom=w.box.bottom + shift)) for w in group]
        floor += extent.height + visible.height / 10
    return arranged


def _glyph_runs(layer: Any) -> Iterator[tuple[str, int, Box]]:
    """Each word with the index of its first character, and its bounds in PDF space, where y grows upward."""
    handle, rect = layer.raw, raw.FS_RECTF()
    letters: list[str] = []
    boxes: list[Box] = []
    first = 0
    for index in range(layer.count_chars()):
        code = raw.FPDFText_GetUnicode(handle, index)
        letter = "-" if code in LINE_END_HYPHENS else chr(code) if code <= 0x10FFFF else "\ufffd"
        blank = letter.isspace() or code < 0x20 or not raw.FPDFText_GetLooseCharBox(handle, index, rect)
        box = Box(rect.left, rect.bottom, rect.right, rect.top)
        if letters and (blank or _apart(boxes[-1], box)):
            yield _spell(letters), first, enclose(boxes)
            letters, boxes = [], []
        if not blank:
            first = first if letters else index
            letters.append(letter)
            boxes.append(box)
    if letters:
        yield _spell(letters), first, enclose(boxes)


def _apart(before: Box, after: Box) -> bool:
    """PDFium leaves out the space where the file jumps to another place in the middle of a string."""
    gap = -min(before.shared_width(after), before.shared_height(after))
    return gap > 0.4 * max(before.height, before.width, after.height, after.width)


def _spell(letters: list[str]) -> str:
    # PDFium gives characters beyond the basic plane as two surrogates.
    joined = "".join(letters).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return unicodedata.normalize("NFC", joined.translate(LIGATURES))


def _upright(handle: Any, index: int, bounds: Box) -> tuple[int, Box]:
    """The quarter turns by which a word is rotated, and its box once it is turned back and y grows downward."""
    matrix, x, y = raw.FS_MATRIX(), ctypes.c_double(), ctypes.c_double()
    raw.FPDFText_GetMatrix(handle, index, matrix)
    raw.FPDFText_GetCharOrigin(handle, index, x, y)
    font_size = raw.FPDFText_GetFontSize(handle, index)
    angle = math.atan2(matrix.b, matrix.a) + (math.pi if font_size < 0 else 0)
    turns = round(angle / (math.pi / 2)) % 4 if math.isfinite(angle) else 0
    box = Box(bounds.left, -bounds.bottom, bounds.right, -bounds.top)
    origin = Box(x.value, -y.value, x.value, -y.value)
    for _ in range(turns):
        box, origin = (Box(-each.bottom, each.left, -each.top, each.right) for each in (box, origin))
    # Fonts declare very different heights for letters of one size, so the size is trusted wherever it is plausible.
    size = abs(font_size) * math.hypot(matrix.c, matrix.d)
    if box.height / 4 < size < box.height * 2:
        box = box._replace(top=origin.top - ASCENT * size, bottom=origin.top + DESCENT * size)
    return turns, box


def _on_display(bounds: Box, visible: Box, turns: int) -> Box:
    box = Box(
        (bounds.left - visible.left) / visible.width,
        (visible.bottom - bounds.bottom) / visible.height,
        (bounds.right - visible.left) / visible.width,
        (visible.bottom - bounds.top) / visible.height,
    )
    for _ in range(turns):
        box = Box(1 - box.bottom, box.left, 1 - box.top, box.right)
    return box


def _is_bold(handle: Any, index: int) -> bool:
    name = ctypes.create_string_buffer(128)
    raw.FPDFText_GetFontInfo(handle, index, name, len(name), None)
    return bool(BOLD_FONT.search(name.value))
