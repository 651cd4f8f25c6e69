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
from interpretation.readers.base import InputFile, Limits, Place
from interpretation.sandbox import ATTACHMENTS_FILE, FACTS_FILE, TEXT_FILE
from interpretation.warnings import WarningList
from tenants.storable import clean_json, clean_text

_PLACE_DETAILS = Place._fields[3:]


def run_job(job: Mapping[str, Any]) -> dict[str, Any]:
    """`format` is None in the outcome if no reader takes the file."""
    folder = Path(job["folder"])
    file = InputFile(Path(job["path"]), job["file_name"], job["mime_type"], Limits(**job["limits"]))
    interpreted = interpret(file, Options(**job["options"]))
    if interpreted is None:
        return {"format": None} | _write_findings([], folder)
    outcome = {"format": interpreted.format} | _write_findings(interpreted.findings, folder)
    with (folder / TEXT_FILE).open("w", encoding="utf-8", newline="") as text:
        text.writelines(map(clean_text, interpreted.reading.text()))
    return outcome


def storable_json(value: Any) -> bytes:
    """Cleaning is slow and seldom needed, so it is done only when the quick way shows a need."""
    try:
        line = orjson.dumps(value)
    except TypeError:
        return orjson.dumps(clean_json(value))
    return orjson.dumps(clean_json(value)) if b"\\u0000" in line else line


def _write_findings(findings: Iterable[Finding], folder: Path) -> dict[str, Any]:
    entity_types: Counter[str] = Counter()
    warnings = WarningList()
    tables = []
    with (folder / FACTS_FILE).open("wb") as facts, (folder / ATTACHMENTS_FILE).open("wb") as attachments:
        for number, finding in enumerate(findings):
            match finding:
                case Fact():
                    entity_types[finding.entity_type] += 1
                    facts.write(storable_json(_fact(finding)) + b"\n")
                case Notice():
                    warnings.add(asdict(finding))
                case TableSummary():
                    tables.append(asdict(finding))
                case Attachment():
                    _write_attachment(finding, number, folder, attachments)
    return {"entity_types": dict(entity_types), "warnings": warnings.state(), "tables": tables}


def _fact(fact: Fact) -> dict[str, Any]:
    return {
        "entity_type": fact.entity_type,
        "fields": fact.fields,
        "unknown_fields": fact.unknown_fields,
        "evidence": _evidence(fact),
        "anchor": fact.anchor,
        "confidence": float(fact.confidence),
        "warnings": [asdict(notice) for notice in fact.notices],
    }


def _evidence(fact: Fact) -> dict[str, Any]:
    """By field. The places of a field's parts go under its `parts`; if it has only those, the first stands for it."""
    evidence: dict[str, Any] = {}
    parts = []
    for key, place in fact.evidence.items():
        if key in fact.fields or key in fact.unknown_fields:
            evidence[key] = _place(place)
        else:
            parts.append((key, place))
    for key, place in parts:
        field, _, path = key.partition(".")
        evidence.setdefault(field, _place(place)).setdefault("parts", {})[path] = _place(place)
    return evidence


def _place(place: Place) -> dict[str, Any]:
    stored: dict[str, Any] = {"span": place[:2], "quote": place.quote}
    for name, value in zip(_PLACE_DETAILS, place[3:], strict=True):
        if value is not None:
            stored[name] = value
    return stored


def _write_attachment(attachment: Attachment, number: int, folder: Path, index: IO[bytes]) -> None:
    with attachment.open() as content, (folder / f"attachment-{number}").open("wb") as copy:
        shutil.copyfileobj(content, copy)
    entry = {"number": number, "key": attachment.key, "file_name": attachment.file_name}
    index.write(storable_json(entry | {"mime_type": attachment.mime_type}) + b"\n")
