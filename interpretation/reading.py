"""A run's first step: reading its source in the sandbox, and keeping the text."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import orjson
from django.conf import settings

from interpretation.config import EXTRACTOR_VERSION
from interpretation.models import Run
from interpretation.sandbox import ATTACHMENTS_FILE, FACTS_FILE, TEXT_FILE
from interpretation.sandbox.client import Sandbox
from interpretation.warnings import WarningList, warning
from observations.schemas.registry import get_schema
from sources import artifacts
from sources.artifacts import Pointer
from sources.content import original_of
from sources.models import Source
from tenants.errors import Code, NeotomaError
from tenants.sizes import readable_size


@dataclass(frozen=True)
class ReadSource:
    """Facts and attachments stay on the disk, in `folder`. `format` and `text` are None if no reader took the file."""

    folder: Path
    format: str | None
    text: Pointer | None
    input_hash: str
    entity_types: list[str]
    tables: list[dict[str, Any]]
    warnings: WarningList

    def facts(self) -> Iterator[dict[str, Any]]:
        return self._lines(FACTS_FILE)

    def attachments(self) -> Iterator[dict[str, Any]]:
        return self._lines(ATTACHMENTS_FILE)

    def _lines(self, name: str) -> Iterator[dict[str, Any]]:
        with (self.folder / name).open("rb") as lines:
            yield from map(orjson.loads, lines)


@cache
def sandbox(memory_bytes: int) -> Sandbox:
    return Sandbox(memory_bytes)


def read_source(run: Run, source: Source, folder: Path, check: Callable[[], None]) -> ReadSource:
    if source.byte_size > settings.MAX_INTERPRET_BYTES:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The file is stored, but only files up to {readable_size(settings.MAX_INTERPRET_BYTES)} are read "
            "(NEOTOMA_MAX_INTERPRET_BYTES). Split it.",
        )
    entity_type = run.interpretation_config["entity_type"]
    job = {
        "path": str(artifacts.as_file(original_of(source), "source", source.id, folder / "original")),
        "folder": str(folder),
        "file_name": source.file_name or "",
        "mime_type": source.mime_type,
        "limits": settings.READER_LIMITS,
        "options": {
            "entity_type": entity_type,
            "schema": get_schema(entity_type).json_schema if entity_type else None,
            "locale": run.interpretation_config["locale"],
        },
    }
    outcome = sandbox(settings.RUN_MEMORY_BYTES).run(job, check)

    warnings = WarningList(outcome["warnings"])
    text = None
    if outcome["format"] is None:
        message = f"The file is stored, but nothing here reads its type, {source.mime_type}."
        warnings.add(warning("UNSUPPORTED_TYPE", message, review=False))
    else:
        text = artifacts.put_file(f"artifacts/{source.user_id}/{source.id}", folder / TEXT_FILE)
    input_hash = hashlib.sha256(f"{source.content_hash}:{EXTRACTOR_VERSION}".encode()).hexdigest()
    types = list(outcome["entity_types"])
    return ReadSource(folder, outcome["format"], text, input_hash, types, outcome["tables"], warnings)
