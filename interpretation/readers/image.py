"""Scans and photos: JPEG, PNG, TIFF, WebP and HEIC, read by OCR."""

import math
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from interpretation.readers import ocr
from interpretation.readers.arrange import PageWriter
from interpretation.readers.base import InputFile
from interpretation.readers.layout import Layout
from interpretation.readers.limits import check_image_size, check_page_count
from tenants.errors import Code, NeotomaError

if TYPE_CHECKING:
    from PIL.Image import Image

SIGNATURES = {
    b"\xff\xd8\xff": "JPEG",
    b"\x89PNG\r\n\x1a\n": "PNG",
    b"II*\0": "TIFF",
    b"MM\0*": "TIFF",
    b"II+\0": "TIFF",
    b"MM\0+": "TIFF",
}
HEIF_BRANDS = (b"heic", b"heix", b"hevc", b"heim", b"heis", b"mif1", b"msf1")
# OCR gains nothing from more, and a phone's photo is often four times as large.
WORKING_PIXELS = 12_000_000
# What Pillow's decoders raise for bad data.
DAMAGE = (OSError, ValueError, SyntaxError, EOFError, TypeError, LookupError, OverflowError, RuntimeError, struct.error)


def accepts(file: InputFile) -> bool:
    return _format(file.head) is not None


def read(file: InputFile) -> Layout:
    if not ocr.is_installed():
        raise ocr.unavailable()
    writer = PageWriter()
    for number, picture in enumerate(pictures(file), 1):
        writer.add_page(number, ocr.recognise(picture), scanned=True, keep_order=False)
    return Layout(writer.text, tuple(writer.pages), file.file_name, page_count=len(writer.pages))


def _format(head: bytes) -> str | None:
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return "WEBP"
    if head[4:8] == b"ftyp" and head[8:12] in HEIF_BRANDS:
        return "HEIF"
    return next((name for signature, name in SIGNATURES.items() if head.startswith(signature)), None)


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        raise NeotomaError(
            Code.DAMAGED_FILE, f"The {kind} image is damaged or incomplete. Save or scan it again."
        ) from error


def pictures(file: InputFile, pages: Iterable[int] | None = None) -> Iterator["Image"]:
    """As they are displayed: all of them, or those with these numbers, counted from 1."""
    with _opened(file) as (image, count):
        for number in range(1, count + 1) if pages is None else pages:
            image.seek(number - 1)
            check_image_size(*image.size, file.limits)
            yield _as_displayed(image)


def page_count(file: InputFile) -> int:
    with _opened(file) as (_, count):
        return count


@contextmanager
def _opened(file: InputFile) -> Iterator[tuple["Image", int]]:
    import PIL.Image

    # The limit that counts is checked for each picture, before any pixel is decoded.
    PIL.Image.MAX_IMAGE_PIXELS = None
    kind = _format(file.head) or ""
    if kind == "HEIF":
        _register_heif()
    with _decoding(kind), PIL.Image.open(file.path, formats=[kind]) as image:
        # In the other formats, further frames are animation, previews or depth maps.
        count = getattr(image, "n_frames", 1) if kind == "TIFF" else 1
        check_page_count(count, file.limits)
        yield image, count


def _register_heif() -> None:
    try:
        import pi_heif
    except ImportError as error:
        raise ocr.unavailable() from error
    pi_heif.register_heif_opener()


def _as_displayed(image: "Image") -> "Image":
    """Turned as its EXIF data asks, on white where it is transparent, and no larger than OCR needs."""
    import PIL.Image
    import PIL.ImageOps

    scale = min(math.sqrt(WORKING_PIXELS / max(image.width * image.height, 1)), 1.0)
    image.draft(None, (math.ceil(image.width * scale), math.ceil(image.height * scale)))
    picture = PIL.ImageOps.exif_transpose(image)
    if picture.mode.startswith("I;16"):
        picture = picture.convert("I").point(lambda value: value / 256)
    if picture.has_transparency_data:
        picture = picture.convert("RGBA")
        white = PIL.Image.new("RGB", picture.size, "white")
        white.paste(picture, mask=picture)
        picture = white
    elif picture.mode != "RGB":
        picture = picture.convert("L")
    scale = math.sqrt(WORKING_PIXELS / (picture.width * picture.height))
    if scale < 1:
        size = (math.ceil(picture.width * scale), math.ceil(picture.height * scale))
        picture = picture.resize(size, PIL.Image.Resampling.BOX)
    return picture
