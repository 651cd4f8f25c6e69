"""Pages as JPEG files, for a model that takes images and for the dashboard. Pure."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import IO, TYPE_CHECKING

from interpretation.readers import image, pdf
from interpretation.readers.base import InputFile

if TYPE_CHECKING:
    from PIL.Image import Image

# Endpoints scale larger images down to about this, and it fills half of a dense screen.
LONGER_SIDE_PIXELS = 2000


def image_path(folder: Path, page: int) -> Path:
    return folder / f"page-{page}.jpg"


def page_count(file: InputFile) -> int:
    """0 for a file that is neither a PDF nor an image."""
    if pdf.accepts(file):
        with pdf.opened(file) as document:
            return len(document)
    return image.page_count(file) if image.accepts(file) else 0


def write_page_images(file: InputFile, pages: Sequence[int], folder: Path) -> None:
    for number, picture in zip(pages, page_pictures(file, pages), strict=True):
        save_jpeg(picture, image_path(folder, number))


def page_pictures(file: InputFile, pages: Sequence[int]) -> Iterator["Image"]:
    """Turned and cropped as the boxes of evidence assume."""
    return _rendered(file, pages) if pdf.accepts(file) else image.pictures(file, pages)


def save_jpeg(picture: "Image", to: Path | IO[bytes]) -> tuple[int, int]:
    """Returns the width and height that it was saved with."""
    picture.thumbnail((LONGER_SIDE_PIXELS, LONGER_SIDE_PIXELS))
    picture.convert("RGB").save(to, "JPEG", quality=80)
    return picture.size


def _rendered(file: InputFile, pages: Sequence[int]) -> Iterator["Image"]:
    from interpretation.readers.pdf.text_layer import open_page

    with pdf.opened(file) as document:
        for number in pages:
            with (
                closing(open_page(document, number)) as page,
                closing(page.render(scale=LONGER_SIDE_PIXELS / max(*page.get_size(), 1))) as bitmap,
            ):
                yield bitmap.to_pil().copy()
