"""Finds the text in a picture of a page, turns it upright and cuts it into words."""

import math
from collections.abc import Iterator

import cv2
import numpy as np
from PIL.Image import Image

from interpretation.readers.layout import Box, Word
from interpretation.readers.ocr import engine
from interpretation.readers.ocr.engine import Pixels, Quad, Strip

# Searching for text costs time by the pixel, while reading it does not, so strips are cut from the full picture.
SEARCH_PIXELS = 900_000
CLOSER_PIXELS = 2_500_000
SMALL_TEXT_PIXELS = 13
MARGIN_LINES = 12
LEAST_SCORE = 0.5
SAMPLE_STRIPS = 8
# The detector draws its strips this much higher than the letters in them.
LETTER_SHARE = 0.8


def read_words(image: Image) -> list[Word]:
    pixels = np.asarray(image.convert("RGB"))[:, :, ::-1].copy()
    quads = _find_text(pixels)
    if not quads:
        return []
    angle = _text_angle(quads)
    if _is_upside_down(pixels, quads, angle):
        angle += math.pi
    quads = sorted((_ordered(quad, angle) for quad in quads), key=lambda quad: _level(quad, angle)[:, 1].mean())
    strips = engine.read_strips([_cut(pixels, quad) for quad in quads])
    return [
        word
        for quad, strip in zip(quads, strips, strict=True)
        if strip.score >= LEAST_SCORE
        for word in _words(strip, quad, angle, image.size)
    ]


def _search(pixels: Pixels, budget: int) -> tuple[list[Quad], float]:
    height, width = pixels.shape[:2]
    scale = min(math.sqrt(budget / (width * height)), 2.0)
    size = [min(max(32, round(side * scale / 32) * 32), 8192) for side in (width, height)]
    resized = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    return [quad * (width / size[0], height / size[1]) for quad in engine.find_text(resized)], scale


def _find_text(pixels: Pixels) -> list[Quad]:
    """Look again, and closer, where the text is small: a dense page, or a receipt on a scanner's whole glass."""
    quads, scale = _search(pixels, SEARCH_PIXELS)
    if not quads and scale < 0.5:
        quads, scale = _search(pixels, CLOSER_PIXELS)
    searched = 0
    while quads and (height := float(np.percentile([min(_sides(quad)) for quad in quads], 30))):
        # From afar some lines are missed, so the region grows for as long as text turns up near its edges.
        corners = np.concatenate(quads)
        left, top = np.maximum(corners.min(axis=0) - MARGIN_LINES * height, 0).astype(int)
        right, bottom = (corners.max(axis=0) + MARGIN_LINES * height).astype(int)
        region = pixels[top:bottom, left:right]
        area = region.shape[0] * region.shape[1]
        # Very small lines run together and pass for large ones, but then they fill little of the picture.
        is_remote = scale < 0.5 and area * scale**2 < SEARCH_PIXELS / 3
        if area < 1.2 * searched or not (searched or is_remote or height * scale < SMALL_TEXT_PIXELS):
            break
        wanted = area * (1.5 * SMALL_TEXT_PIXELS / height) ** 2
        closer, _ = _search(region, int(min(max(wanted, SEARCH_PIXELS), CLOSER_PIXELS)))
        quads, searched = [quad + np.array((left, top)) for quad in closer], area
    return quads


def _sides(quad: Quad) -> tuple[float, float]:
    return math.dist(quad[0], quad[1]), math.dist(quad[0], quad[3])


def _text_angle(quads: list[Quad]) -> float:
    """The direction in which most of the text runs, give or take a half turn."""
    edges = np.array([quad[1 if np.argmax(_sides(quad)) == 0 else 3] - quad[0] for quad in quads])
    angles, weights = np.arctan2(edges[:, 1], edges[:, 0]), (edges**2).sum(axis=1)
    # Doubling makes opposite directions equal. The root keeps one long note in the margin from outvoting the page.
    rough = float(np.angle((weights**0.25 * np.exp(2j * angles)).sum())) / 2
    offsets = (angles - rough + math.pi / 2) % math.pi - math.pi / 2
    weights = np.where(np.abs(offsets) < math.pi / 6, weights, 1e-9)
    return rough + float(np.quantile(offsets, 0.5, weights=weights, method="inverted_cdf"))


def _level(points: Quad, angle: float) -> Quad:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray(points @ np.array([[cos, -sin], [sin, cos]]))


def _ordered(quad: Quad, angle: float) -> Quad:
    """The corners clockwise from where the text begins. A tall strip is a note up the margin."""
    ordered = np.roll(quad, -int(_level(quad, angle).sum(axis=1).argmin()), axis=0)
    length, height = _sides(ordered)
    return np.roll(ordered, 1, axis=0) if height > 4 * length else ordered


def _cut(pixels: Pixels, quad: Quad) -> Pixels:
    length, height = (max(round(side), 2) for side in _sides(quad))
    target = np.array([[0, 0], [length, 0], [length, height], [0, height]], dtype=np.float32)
    transform = cv2.getPerspectiveTransform(quad.astype(np.float32), target)
    crop = cv2.warpPerspective(pixels, transform, (length, height), borderMode=cv2.BORDER_REPLICATE)
    if height > 64:
        # The recogniser's own shrinking skips pixels, which breaks up dot-matrix print.
        return cv2.resize(crop, (max(length * 48 // height, 2), 48), interpolation=cv2.INTER_AREA)
    return crop


def _is_upside_down(pixels: Pixels, quads: list[Quad], angle: float) -> bool:
    """The classifier is quick but often wrong, so unless it is sure of an upright page, both ways are read."""
    longest = sorted(quads, key=lambda quad: -max(_sides(quad)))[: 2 * SAMPLE_STRIPS]
    crops = [_cut(pixels, _ordered(quad, angle)) for quad in longest]
    crops = [crop[:, : 6 * crop.shape[0]] for crop in crops]
    if engine.upside_down_share(crops) < 0.25:
        return False
    upright, turned = (
        sum(score**4 for strip in engine.read_strips(sample) for score in strip.scores)
        for sample in (crops[:SAMPLE_STRIPS], [np.rot90(crop, 2).copy() for crop in crops[:SAMPLE_STRIPS]])
    )
    return turned > upright


def _words(strip: Strip, quad: Quad, angle: float, size: tuple[int, int]) -> Iterator[Word]:
    length, height = _sides(quad)
    steps = np.diff(strip.positions)
    pitch = float(np.median(steps)) if len(steps) else 1.0
    for text, first, last in _split(strip, widest_step=max(2.5 * pitch, 1.1 * height / length)):
        start = max(strip.positions[first] - 0.6 * pitch, 0.0)
        end = min(strip.positions[last] + 0.6 * pitch, 1.0)
        corners = np.array([quad[a] + (quad[b] - quad[a]) * at for a, b in ((0, 1), (3, 2)) for at in (start, end)])
        level = _level(corners, angle)
        middle, reach = float(level[:, 1].mean()), LETTER_SHARE * height / 2
        box = Box(float(level[:, 0].min()), middle - reach, float(level[:, 0].max()), middle + reach)
        shown = Box(*(corners / size).min(axis=0).tolist(), *(corners / size).max(axis=0).tolist())
        yield Word(text, box, shown, score=min(strip.scores[first : last + 1]))


def _split(strip: Strip, widest_step: float) -> Iterator[tuple[str, int, int]]:
    """Words with the indexes of their first and last letter. A wide gap parts them even if no space was read."""
    offset = 0
    for token in strip.text.split():
        first = 0
        for index in range(1, len(token) + 1):
            at = offset + index
            if index == len(token) or strip.positions[at] - strip.positions[at - 1] > widest_step:
                yield token[first:index], offset + first, at - 1
                first = index
        offset += len(token)
