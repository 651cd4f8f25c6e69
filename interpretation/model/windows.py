"""Cuts a document into the windows that the model sees, one for each call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from interpretation.model.base import PageImage
from observations.evidence import CHUNK_CODE_POINTS

MAX_IMAGES = 4
MAX_OPENING = 600
# The manifest of a window this long is still well under 64 KB.
MAX_SIZE = 2_000_000
# A window that is smaller than this is not what made a reply too long.
SMALLEST_TO_SPLIT = 500


@dataclass(frozen=True)
class Window:
    """`text[start:end]` is to be read. `text[:opening]` goes with it, to show what kind of document it is part of."""

    step_id: str
    start: int
    end: int
    images: tuple[PageImage, ...] = ()
    opening: int = 0
    split_after: str | None = None

    @property
    def size(self) -> int:
        return self.end - self.start


def plan_windows(text: str, images: Sequence[PageImage], size: int) -> list[Window]:
    windows: list[Window] = []
    waiting = sorted(images, key=lambda image: image.page)
    start = 0
    while start < len(text) or waiting:
        end = _cut(text, start, start + min(size, MAX_SIZE))
        shown = [image for image in waiting if image.start < end or end == len(text)]
        if len(shown) > MAX_IMAGES:
            end, shown = max(start, shown[MAX_IMAGES].start), shown[:MAX_IMAGES]
        waiting = [image for image in waiting if image not in shown or image.end > end > start]
        if shown or text[start:end].strip():
            windows.append(Window(f"model:{len(windows) + 1}", start, end, tuple(shown), _opening(text, start, end)))
        start = end
    return windows


def split(text: str, window: Window, reason: str) -> list[Window]:
    """Two halves, or none if the window cannot usefully be made smaller."""
    if len(window.images) > 1:
        half = len(window.images) // 2
        middle = max(window.start, window.images[half].start)
        before, after = window.images[:half], window.images[half:]
    elif window.size >= SMALLEST_TO_SPLIT:
        middle = _cut(text, window.start, (window.start + window.end) // 2)
        before = tuple(image for image in window.images if image.start < middle)
        after = tuple(image for image in window.images if image.end > middle or image not in before)
    else:
        return []
    halves = [
        Window(f"{window.step_id}.1", window.start, middle, before),
        Window(f"{window.step_id}.2", middle, window.end, after),
    ]
    return [
        replace(half, opening=_opening(text, half.start, half.end), split_after=reason)
        for half in halves
        if half.images or text[half.start : half.end].strip()
    ]


def manifest(window: Window, text_hash: str) -> dict[str, Any]:
    """Which of the evidence's chunks the window holds, and why."""
    chunks = [
        {
            "chunk_id": f"{text_hash[:16]}:{number}",
            "span": [max(start, number * CHUNK_CODE_POINTS), min(end, (number + 1) * CHUNK_CODE_POINTS)],
            "reason": reason,
        }
        for start, end, reason in ((0, window.opening, "opening_as_context"), (window.start, window.end, "to_be_read"))
        if end > start
        for number in range(start // CHUNK_CODE_POINTS, (end - 1) // CHUNK_CODE_POINTS + 1)
    ]
    return {
        "text_hash": text_hash,
        "span": [window.start, window.end],
        "chunks": chunks,
        "image_pages": [image.page for image in window.images],
        "split_after": window.split_after,
    }


def _opening(text: str, start: int, end: int) -> int:
    """It shrinks with the window, so that splitting always makes a request smaller."""
    return text.rfind("\n", 0, min(start, MAX_OPENING, (end - start) // 4)) + 1


def _cut(text: str, start: int, limit: int) -> int:
    """After the last line that fits. Only a line that is too long by itself is cut, at a space if it has one."""
    if limit >= len(text):
        return len(text)
    return (text.rfind("\n", start, limit) + 1) or (text.rfind(" ", start, limit) + 1) or limit
