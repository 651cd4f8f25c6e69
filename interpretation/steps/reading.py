"""The step `read`: the sandbox turns the source into text, and finds what the rules can find."""

import hashlib
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import orjson
from django.conf import settings

from interpretation.runs import READ_STEP
from interpretation.sandbox import ATTACHMENTS_FILE, FACTS_FILE, OUTCOME_FILE, PLACES_FILE, TEXT_FILE
from interpretation.sandbox.client import Sandbox
from interpretation.steps.keeping import Steps
from interpretation.steps.recognising import OcrSteps
from interpretation.steps.versions import ocr_version, reading_version
from interpretation.warnings import WarningList, warning
from observations.schemas.versions import added_fields
from observations.tenant_schemas import schema_of, schemas_of
from sources import artifacts
from sources.content import original_of
from sources.models import Source
from tenants.errors import Code, NeotomaError
from tenants.scope import tenant_transaction
from tenants.sizes import readable_size

_FINDINGS = (OUTCOME_FILE, FACTS_FILE, PLACES_FILE)


@dataclass(frozen=True)
class Text:
    path: Path
    hash: str

    def pieces(self) -> Iterator[str]:
        with self.path.open(encoding="utf-8", newline="") as file:
            yield from iter(partial(file.read, 1 << 20), "")


@dataclass(frozen=True)
class ReadSource:
    """Facts and attachments stay on the disk. `format` and `text` are None if no reader took the file."""

    folder: Path
    facts_path: Path
    format: str | None
    text: Text | None
    entity_types: list[str]
    tables: list[dict[str, Any]]
    warnings: WarningList

    def facts(self) -> Iterator[dict[str, Any]]:
        return _lines(self.facts_path)

    def attachments(self) -> Iterator[dict[str, Any]]:
        return _lines(self.folder / ATTACHMENTS_FILE)


def _lines(path: Path) -> Iterator[dict[str, Any]]:
    with path.open("rb") as lines:
        yield from map(orjson.loads, lines)


@cache
def sandbox(memory_bytes: int) -> Sandbox:
    return Sandbox(memory_bytes)


def sandbox_job(source: Source, folder: Path) -> dict[str, Any]:
    original = artifacts.as_file(original_of(source), "source", source.id, folder / "original")
    return {"path": str(original), "folder": str(folder), **_about(source)}


def read_source(steps: Steps, source: Source, folder: Path) -> ReadSource:
    if source.byte_size > settings.MAX_INTERPRET_BYTES:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The file is stored, but only files up to {readable_size(settings.MAX_INTERPRET_BYTES)} are read "
            "(NEOTOMA_MAX_INTERPRET_BYTES). Split it.",
        )
    config = steps.run.interpretation_config
    with tenant_transaction(steps.actor):
        schema = schema_of(source.user_id, config["entity_type"]).json_schema if config["entity_type"] else None
        added = added_fields(schemas_of(source.user_id))
    options = {
        "entity_type": config["entity_type"],
        "schema": schema,
        "locale": config["locale"],
        "added_fields": added,
    }
    inputs = [source.content_hash, _about(source), options, reading_version()]
    input_hash = hashlib.sha256(orjson.dumps(inputs)).hexdigest()
    text = _reuse(steps, input_hash, folder) or _read(steps, source, options, input_hash, folder)

    outcome = orjson.loads((folder / OUTCOME_FILE).read_bytes())
    warnings = WarningList(outcome["warnings"])
    if text is None:
        message = f"The file is stored, but nothing here reads its type, {source.mime_type}."
        warnings.add(warning("UNSUPPORTED_TYPE", message, review=False))
    types = list(outcome["entity_types"])
    return ReadSource(folder, folder / FACTS_FILE, outcome["format"], text, types, outcome["tables"], warnings)


def _about(source: Source) -> dict[str, Any]:
    return {"file_name": source.file_name or "", "mime_type": source.mime_type, "limits": settings.READER_LIMITS}


def _reuse(steps: Steps, input_hash: str, folder: Path) -> Text | None:
    with tenant_transaction(steps.actor):
        kept = {each.kind: each for each in steps.candidates(step_id=READ_STEP, input_hash=input_hash)}
        own = {each.kind: each for each in steps.candidates(step_id=READ_STEP, run_id=steps.run.id)}
    is_finished = "findings" in own and own["findings"].input_hash == input_hash
    if "findings" not in (kept := own if is_finished else kept):
        return None
    text = steps.fetch(kept["text"], partial(artifacts.as_file, spare_path=folder / TEXT_FILE))
    findings = text and steps.fetch(kept["findings"], partial(artifacts.as_file, spare_path=folder / "kept"))
    if text is None or findings is None:
        return None
    with zipfile.ZipFile(findings) as bundle:
        bundle.extractall(folder, _FINDINGS)
    (folder / ATTACHMENTS_FILE).touch()
    if not is_finished:
        with steps.recording():
            steps.adopt(READ_STEP, kept["text"], kept["findings"])
    return Text(text, kept["text"].hash)


def _read(steps: Steps, source: Source, options: dict[str, Any], input_hash: str, folder: Path) -> Text | None:
    job = sandbox_job(source, folder) | {"options": options, "ocr_version": ocr_version()}
    pages = OcrSteps(steps, folder)

    def meanwhile() -> None:
        steps.check()
        pages.collect()

    try:
        outcome = sandbox(settings.RUN_MEMORY_BYTES).run(job, meanwhile)
    finally:
        pages.collect()
    if outcome["format"] is None:
        return None
    outputs = {"text": steps.store(folder / TEXT_FILE)}
    # A file with files inside is unpacked by every run, so that one that did not fit the quota gets another chance.
    if (folder / ATTACHMENTS_FILE).stat().st_size == 0:
        outputs["findings"] = steps.store(_bundle(folder))
    with steps.recording():
        steps.record(READ_STEP, input_hash, outputs)
    return Text(folder / TEXT_FILE, outputs["text"].hash)


def _bundle(folder: Path) -> Path:
    path = folder / "findings"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
        for name in _FINDINGS:
            # Opened by name, a member gets no date, so equal findings are equal bytes.
            with (folder / name).open("rb") as file, bundle.open(name, "w", force_zip64=True) as member:
                shutil.copyfileobj(file, member)
    return path
