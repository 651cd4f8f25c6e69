"""Making sources of the files that a run found inside its own."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from django.conf import settings

from interpretation.ingest import IngestOptions, ingest_received
from interpretation.models import Lane, Run
from interpretation.warnings import WarningList, warning
from sources import files
from sources.details import SourceDetails, usable_mime_type
from sources.models import Source, SourceType, StorageStatus
from sources.models.sources import MAX_FILE_NAME
from sources.receiving import hash_file
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor


def ingest_attachments(
    run: Run,
    parent: Source,
    entries: Iterable[dict[str, Any]],
    folder: Path,
    warnings: WarningList,
    check: Callable[[], None],
) -> dict[str, str | None]:
    """Each entry's key, with the id of its source. One that cannot be kept or read earns the parent a warning.

    They inherit the parent's metadata. Doing this twice makes nothing twice, since sources deduplicate. A shadow
    run stores them unread, since their facts would change the snapshots.
    """
    actor = Actor.system(run.user_id)
    source_ids: dict[str, str | None] = {}
    try_store = True
    for entry in entries:
        check()
        name = entry["file_name"][-MAX_FILE_NAME:]
        path = folder / f"attachment-{int(entry['number'])}"
        source_ids[entry["key"]] = None
        if path.stat().st_size == 0:
            warnings.add(warning("ATTACHMENT_EMPTY", f"{name!r} is empty, so it is no source.", review=False))
            continue
        try:
            options = _options(run, parent, name, entry["mime_type"])
            files.sync(path)
            ingested = ingest_received(actor, hash_file(path), options, try_store=try_store)
        except NeotomaError as error:
            warnings.add(warning(error.code, f"{name!r} was not stored. {error.detail}"))
            continue
        source_ids[entry["key"]] = str(ingested.source.id)
        try_store = try_store and ingested.source.storage_status == StorageStatus.UPLOADED
        if ingested.error and ingested.error.code == Code.INTERPRETATION_QUOTA_EXCEEDED:
            warnings.add(warning(ingested.error.code, f"{name!r} was stored but not read. {ingested.error.detail}"))
    return source_ids


def _options(run: Run, parent: Source, file_name: str, mime_type: str | None) -> IngestOptions:
    if parent.depth >= settings.MAX_FILE_NESTING:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"Files inside files are followed {settings.MAX_FILE_NESTING} levels deep (NEOTOMA_MAX_FILE_NESTING).",
        )
    details = SourceDetails(
        file_name=file_name,
        mime_type=usable_mime_type(mime_type),
        source_metadata=parent.source_metadata,
        source_type=SourceType.ATTACHMENT,
        source_agent_id=parent.source_agent_id,
        parent_source_id=parent.id,
        depth=parent.depth + 1,
    )
    return IngestOptions(details, not run.shadow, config_for_attachments(run), Lane.BULK)


def config_for_attachments(run: Run) -> dict[str, Any]:
    """A type is the parent's alone. Whether a model may read them is not."""
    config = run.interpretation_config
    inherited = {key: config.get(key) for key in ("locale", "account", "model")}
    return inherited | {"extractor_type": config.get("requested_extractor_type")}
