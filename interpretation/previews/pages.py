"""A page of a PDF or an image, as a picture that the sandbox drew."""

from dataclasses import dataclass

from interpretation.previews.making import open_preview
from interpretation.sandbox.previews import read_index
from sources.models import Source
from tenants.errors import Code, NeotomaError

PAGED_READERS = ("facturx", "pdf", "image")
# For a file that no run has read.
PAGED_TYPES = ("application/pdf", "image/jpeg", "image/png", "image/tiff", "image/webp", "image/heic")


@dataclass(frozen=True)
class PagePicture:
    number: int
    count: int
    width: int
    height: int
    jpeg: bytes


def page_picture(source: Source, number: int) -> PagePicture:
    # The first page knows how many there are, so that asking for others that do not exist fills no cache.
    count = _picture(source, 1).count if number > 1 else 1
    if not 1 <= number <= count:
        raise NeotomaError(Code.NOT_FOUND, f"There is no page {number}. The last one is {count}.")
    return _picture(source, number)


def _picture(source: Source, number: int) -> PagePicture:
    with open_preview(source, {"page": number}) as preview:
        index = read_index(preview)
        if "size" not in index:
            raise NeotomaError(Code.NOT_FOUND, "This file has no pages to show.")
        preview.seek(0)
        width, height = index["size"]
        return PagePicture(number, index["count"], width, height, preview.read(index["body_bytes"]))
