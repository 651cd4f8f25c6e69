"""What the results of reading depend on, besides the file. A change to any of it makes kept results stale."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_OCR_LIBRARIES = ("rapidocr", "onnxruntime", "opencv-python-headless")
_PARSERS = ("pypdfium2", "pillow", "pi-heif", "python-calamine", "lxml", "icalendar", "babel", "python-stdnum")


@cache
def ocr_version() -> str:
    return _digest(["readers/ocr"], _OCR_LIBRARIES)


@cache
def reading_version() -> str:
    """From the code itself, so that no one has to remember to raise a number."""
    return _digest(["formats.py", "readers", "extractors", "sandbox"], _OCR_LIBRARIES + _PARSERS)


def _digest(parts: Iterable[str], libraries: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for root in map(_PACKAGE.joinpath, parts):
        for path in [root, *sorted(root.rglob("*"))]:
            if path.is_file() and path.parent.name != "__pycache__":
                digest.update(hashlib.sha256(path.read_bytes()).digest())
    for name in libraries:
        with suppress(PackageNotFoundError):
            digest.update(f"{name}=={version(name)}".encode())
    return digest.hexdigest()
