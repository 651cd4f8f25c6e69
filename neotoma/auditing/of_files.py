"""The bytes of originals and artifacts. No transaction is open while they are read."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from django.db.models import OuterRef, Subquery

from interpretation.models import Artifact, Run
from interpretation.steps.keeping import pointer_of
from ledger.damage import FILES_CHECK
from neotoma.auditing.checks import Check, Problem, ids_in
from neotoma.recovery.parallel import in_parallel
from sources.artifacts import Pointer
from sources.content import original_of
from sources.integrity import fault_of
from sources.models import QueuedUpload, Source
from sources.upload_queue import spooled_path
from tenants.scope import Actor, release_connection, snapshot_transaction


class _File(NamedTuple):
    """`revived_at` tells a source from what it was before a purge."""

    kind: str
    id: str
    source_id: str
    revived_at: datetime | None
    pointer: Pointer
    blake3_hash: str | None = None
    spooled: Path | None = None


def _expected(actor: Actor, keys: list[str]) -> list[_File]:
    with snapshot_transaction(actor):
        sources = {row.id: row for row in Source.objects.filter(id__in=keys, purged_at=None).order_by("id")}
        spooled = {row.source_id: spooled_path(row) for row in QueuedUpload.objects.filter(source_id__in=sources)}
        files = {
            row.storage_url: _File(
                "source", str(key), str(key), row.revived_at, original_of(row), row.blake3_hash, spooled.get(key)
            )
            for key, row in sources.items()
        }
        runs = Run.objects.filter(source_id__in=sources)
        artifacts = Artifact.objects.filter(run_id__in=runs.values("id")).order_by("artifact_id").defer("metadata")
        of_source = Subquery(Run.objects.filter(id=OuterRef("run_id")).values("source_id"))
        for artifact in artifacts.annotate(source_id=of_source).iterator(1_000):
            source = sources[artifact.source_id]
            # A purge leaves the rows of the artifacts that it removes, and they stay without bytes after a revival.
            if source.revived_at is None or artifact.created_at > source.revived_at:
                file = _File(
                    "artifact", str(artifact.artifact_id), str(source.id), source.revived_at, pointer_of(artifact)
                )
                files.setdefault(artifact.path, file)
    release_connection()
    return list(files.values())


def _fault(file: _File) -> str | None:
    return fault_of(file.pointer, blake3_hash=file.blake3_hash, spooled=file.spooled)


def _inspect(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    """A file may be purged, or leave the spool, as it is read. So a fault counts only if its rows still want it."""
    files = _expected(actor, keys)
    faults = [(file, fault) for file, fault in zip(files, in_parallel(_fault, files), strict=True) if fault]
    still_expected = set(_expected(actor, keys)) if faults else set()
    for file, fault in faults:
        if file in still_expected:
            owner = "" if file.kind == "source" else f"of source {file.source_id} "
            yield Problem(file.kind, file.id, owner + fault, part_of=file.source_id)


FILES = Check(FILES_CHECK, "source", ids_in(32, (Source.objects.all(), "id")), _inspect)
