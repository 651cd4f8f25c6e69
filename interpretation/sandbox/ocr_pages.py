"""OCR that does not recognise the same pixels twice. Each result is a file, which the worker keeps as a step."""

import hashlib
from dataclasses import astuple
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import orjson

from interpretation.readers.layout import Box, Word
from interpretation.readers.ocr import Recogniser
from interpretation.sandbox import KNOWN_OCR, USED_OCR

if TYPE_CHECKING:
    from PIL.Image import Image


class OcrPages:
    """A result is known by the hash of its input, and is handed back as `NUMBER-HASH`, counting the pictures from 1."""

    def __init__(self, folder: Path, version: str) -> None:
        self._folder, self._version = folder, version
        self._numbers = count(1)

    def __call__(self, image: "Image", recognise: Recogniser) -> list[Word]:
        digest = hashlib.sha256(f"{self._version}:{image.mode}:{image.size}".encode())
        digest.update(image.tobytes())
        known = self._folder / KNOWN_OCR / digest.hexdigest()
        if known.exists():
            stored = known.read_bytes()
        else:
            stored = orjson.dumps([astuple(word) for word in recognise(image)], default=_plain)
        # Renamed into place, so that the worker never sees half of it.
        staged = self._folder / "ocr-page"
        staged.write_bytes(stored)
        staged.rename(self._folder / USED_OCR / f"{next(self._numbers)}-{known.name}")
        return [Word(text, Box(*box), shown and Box(*shown), *rest) for text, box, shown, *rest in orjson.loads(stored)]


def _plain(value: Box | float) -> list[float] | float:
    """The numbers may be numpy's."""
    return list(value) if isinstance(value, Box) else float(value)
