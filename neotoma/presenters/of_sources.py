"""Sources and uploads."""

from typing import cast

from neotoma import shapes
from neotoma.auditing.checks import Problem
from neotoma.presenters.common import iso_time, optional_id, optional_time
from sources.models import Source, UploadSession


def source(row: Source) -> shapes.Source:
    return {
        "source_id": str(row.id),
        "content_hash": row.content_hash,
        "blake3_hash": row.blake3_hash,
        "storage_status": cast(shapes.StorageStatus, str(row.storage_status)),
        "file_name": row.file_name,
        "mime_type": row.mime_type,
        "byte_size": row.byte_size,
        "source_type": str(row.source_type),
        "source_agent_id": row.source_agent_id,
        "source_metadata": row.source_metadata,
        "parent_source_id": optional_id(row.parent_source_id),
        "current_run_id": optional_id(row.current_run_id),
        "created_at": iso_time(row.created_at),
        "archived_at": optional_time(row.archived_at),
        "purged_at": optional_time(row.purged_at),
        "verified_at": optional_time(row.verified_at),
    }


def problem(found: Problem) -> shapes.Damaged:
    return {"kind": found.kind, "id": found.id, "fault": found.fault, "rebuildable": found.rebuildable}


def upload(row: UploadSession) -> shapes.Upload:
    return {
        "upload_id": str(row.id),
        "offset": row.offset,
        "byte_size": row.byte_size,
        "source_id": optional_id(row.source_id),
        "expires_at": iso_time(row.expires_at),
    }
