"""Pages as JPEG files, for a model that takes images. Pure."""

from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from interpretation.readers import image, pdf
from interpretation.readers.base import InputFile

if TYPE_CHECKING:
    from PIL.Image import Image

# Endpoints scale larger images down to about this.
LONGER_SIDE_PIXELS = 2000


def image_path(folder: Path, page: int) -> Path:
    return folder / f"page-{page}.jpg"


def write_page_images(file: InputFile, pages: Collection[int], folder: Path) -> None:
    """For a PDF or an image that was read before, and so is known to be within the limits."""
    for number, picture in _rendered(file, pages) if pdf.accepts(file) else enumerate(image._pictures(file), 1):
        if number in pages:
            picture.thumbnail((LONGER_SIDE_PIXELS, LONGER_SIDE_PIXELS))
            picture.convert("RGB").save(image_path(folder, number), quality=80)


def _rendered(file: InputFile, pages: Collection[int]) -> Iterator[tuple[int, "Image"]]:
    import pypdfium2

    with closing(pypdfium2.PdfDocument(file.path)) as document:
        for number in pages:
            with (
                closing(document[number - 1]) as page,
                closing(page.render(scale=LONGER_SIDE_PIXELS / max(*page.get_size(), 1))) as bitmap,
            ):
                yield number, bitmap.to_pil().copy()
