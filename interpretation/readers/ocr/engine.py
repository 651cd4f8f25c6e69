"""RapidOCR's models, loaded once for the life of the process."""

import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interpretation.readers.ocr import unavailable

Pixels = NDArray[Any]
# The four corners of a strip of text, as rows of x and y.
Quad = NDArray[Any]

MODELS = {
    "Det": "PP-OCRv6_det_small.onnx",
    "Rec": "PP-OCRv6_rec_small.onnx",
    "Cls": "ch_ppocr_mobile_v2.0_cls_mobile.onnx",
}
SETTINGS = {
    "Global.log_level": "critical",
    "Global.use_preprocess_img": False,
    "Global.return_word_box": True,
    # Pictures arrive at the size that they should be searched at.
    "Det.limit_side_len": 32,
    "Det.max_candidates": 3000,
    # A batch is padded to its widest strip, and most strips on a bill are short.
    "Rec.rec_img_shape": [3, 48, 64],
    "Rec.rec_batch_num": 1,
}


@dataclass(frozen=True)
class Strip:
    """One strip of text. Each character but a space has a score, and a position as a fraction of the length."""

    text: str
    positions: list[float]
    scores: list[float]

    @property
    def score(self) -> float:
        return sum(self.scores) / len(self.scores) if self.scores else 0.0


@cache
def _engine() -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnxruntime
        from rapidocr import RapidOCR
    except ImportError as error:
        raise unavailable() from error
    onnxruntime.disable_telemetry_events()
    # RapidOCR downloads any model whose path it is not given.
    paths = {f"{task}.model_path": files("rapidocr") / "models" / name for task, name in MODELS.items()}
    if not all(path.is_file() for path in paths.values()):
        raise unavailable()
    return RapidOCR(params=SETTINGS | {key: str(path) for key, path in paths.items()})


def find_text(pixels: Pixels) -> list[Quad]:
    found = _engine()(pixels, use_det=True, use_cls=False, use_rec=False)
    return [] if found.boxes is None else [np.asarray(box, dtype=np.float64) for box in found.boxes]


def upside_down_share(crops: list[Pixels]) -> float:
    _, result = _engine().cls_and_rotate(crops)
    return float(np.mean([score if label == "180" else 1 - score for label, score in result.cls_res]))


def read_strips(crops: list[Pixels]) -> list[Strip]:
    result = _engine().recognize_txt(crops)
    strips = []
    for text, detail in zip(result.txts, result.word_results, strict=True):
        positions = [(column + 0.5) / detail.line_txt_len for word in detail.word_cols for column in word]
        scores = [score for letter, score in zip(text, detail.confs, strict=False) if not letter.isspace()]
        strips.append(Strip(text, positions, scores))
    return strips
