"""Optical character recognition. Its libraries are the extra `ocr`, and load on first use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import TYPE_CHECKING

from interpretation.readers.layout import Word
from tenants.errors import Code, NeotomaError

if TYPE_CHECKING:
    from PIL.Image import Image

INSTALL_HINT = "Install the extra `ocr` (pip install 'neotoma[ocr]') and reinterpret the file."

Recogniser = Callable[["Image"], list[Word]]
Memory = Callable[["Image", Recogniser], list[Word]]
_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


def is_installed() -> bool:
    return all(find_spec(name) for name in ("rapidocr", "onnxruntime"))


def unavailable() -> NeotomaError:
    return NeotomaError(Code.OCR_UNAVAILABLE, f"The file is a scan or a photo, and needs OCR. {INSTALL_HINT}")


def recognise(image: "Image") -> list[Word]:
    """The words of one page, however it is rotated or skewed. They are plain data, and depend on the pixels alone."""
    memory = _memory.get()
    return memory(image, _read_words) if memory else _read_words(image)


@contextmanager
def remembering(memory: Memory) -> Iterator[None]:
    """Within the block, `memory` answers for each page, and is given the means to recognise one that it lacks."""
    token = _memory.set(memory)
    try:
        yield
    finally:
        _memory.reset(token)


def _read_words(image: "Image") -> list[Word]:
    try:
        from interpretation.readers.ocr.page import read_words
    except ImportError as error:
        raise unavailable() from error
    return read_words(image)
