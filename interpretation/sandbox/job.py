"""One job inside the sandbox: a file in, its text, facts and attachments out. Pure."""

import shutil
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import orjson

from interpretation.extractors.base import Attachment, Fact, Finding, Notice, Options, TableSummary
from interpretation.formats import interpret
from interpretation.readers import ocr
from interpretation.readers.base import InputFile
from interpretation.readers.limits import Limits
from interpretation.sandbox import ATTACHMENTS_FILE, FACTS_FILE, PLACES_FILE, TEXT_FILE
from interpretation.sandbox.encoding import fact_as_json, storable_json
from interpretation.sandbox.ocr_pages import OcrPages
from interpretation.sandbox.page_images import write_page_images
from interpretation.sandbox.places import places_of
from interpretation.sandbox.previews import write_preview
from interpretation.warnings import WarningList
from tenants.storable import clean_text


def run_job(job: Mapping[str, Any]) -> dict[str, Any]:
    """`format` is None in the outcome if no reader takes the file. A job with `pages` or `preview` only makes those."""
    folder = Path(job["folder"])
    file = InputFile(Path(job["path"]), job["file_name"], job["mime_type"], Limits(**job["limits"]))
    if "pages" in job:
        write_page_images(file, job["pages"], folder)
        return {}
    if "preview" in job:
        write_preview(file, job["preview"], folder)
        return {}
    with ocr.remembering(OcrPages(folder, job["ocr_version"])):
        interpreted = interpret(file, Options(**job["options"]))
        outcome = _write_findings(interpreted.findings if interpreted else [], folder)
    if interpreted is None:
        return outcome | {"format": None}
    with (folder / TEXT_FILE).open("w", encoding="utf-8", newline="") as text:
        text.writelines(map(clean_text, interpreted.reading.text()))
    (folder / PLACES_FILE).write_bytes(orjson.dumps(places_of(interpreted.reading)))
    return outcome | {"format": interpreted.format}


def _write_findings(findings: Iterable[Finding], folder: Path) -> dict[str, Any]:
    entity_types: Counter[str] = Counter()
    warnings = WarningList()
    tables = []
    with (folder / FACTS_FILE).open("wb") as facts, (folder / ATTACHMENTS_FILE).open("wb") as attachments:
        for number, finding in enumerate(findings):
            match finding:
                case Fact():
                    entity_types[finding.entity_type] += 1
                    facts.write(storable_json(fact_as_json(finding)) + b"\n")
                case Notice():
                    warnings.add(asdict(finding))
                case TableSummary():
                    tables.append(asdict(finding))
                case Attachment():
                    _write_attachment(finding, number, folder, attachments)
    return {"entity_types": dict(entity_types), "warnings": warnings.state(), "tables": tables}


def _write_attachment(attachment: Attachment, number: int, folder: Path, index: IO[bytes]) -> None:
    with attachment.open() as content, (folder / f"attachment-{number}").open("wb") as copy:
        shutil.copyfileobj(content, copy)
    entry = {"number": number, "key": attachment.key, "file_name": attachment.file_name}
    index.write(storable_json(entry | {"mime_type": attachment.mime_type}) + b"\n")
