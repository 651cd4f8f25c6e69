"""The steps `ocr:N`: each picture that the sandbox recognises is kept as soon as it is done."""

import re
from pathlib import Path

from interpretation.models import Artifact
from interpretation.sandbox import KNOWN_OCR, USED_OCR
from interpretation.steps.keeping import Steps
from interpretation.steps.versions import ocr_version
from sources import artifacts
from tenants.scope import tenant_transaction

_NAME = re.compile(r"([0-9]{1,9})-([0-9a-f]{64})")


class OcrSteps:
    def __init__(self, steps: Steps, folder: Path) -> None:
        """Hands the sandbox all that was recognised of this source before."""
        self._steps, self._used = steps, folder / USED_OCR
        self._used.mkdir()
        (folder / KNOWN_OCR).mkdir()
        with tenant_transaction(steps.actor):
            earlier = list(steps.candidates(kind="words", metadata__version=ocr_version()))
        self._done = {(each.step_id, each.input_hash) for each in earlier if steps.is_own(each)}
        self._known: dict[str, Artifact] = {}
        for artifact in {each.input_hash: each for each in sorted(earlier, key=steps.is_own)}.values():
            steps.check()
            if (words := steps.fetch(artifact, artifacts.read_bytes)) is not None:
                (folder / KNOWN_OCR / artifact.input_hash).write_bytes(words)
                self._known[artifact.input_hash] = artifact

    def collect(self) -> None:
        names = filter(None, (_NAME.fullmatch(path.name) for path in self._used.iterdir()))
        for name in sorted(names, key=lambda match: int(match[1])):
            path, step_id, input_hash = self._used / name[0], f"ocr:{name[1]}", name[2]
            if (step_id, input_hash) not in self._done:
                self._keep(path, step_id, input_hash)
            path.unlink()

    def _keep(self, path: Path, step_id: str, input_hash: str) -> None:
        if input_hash in self._known:
            with self._steps.recording():
                self._steps.adopt(step_id, self._known[input_hash], version=ocr_version())
        else:
            words = self._steps.store(path)
            with self._steps.recording():
                self._steps.record(step_id, input_hash, {"words": words}, version=ocr_version())
