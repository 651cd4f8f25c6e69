"""Sources and uploads."""

from typing import Any, Literal

from typing_extensions import TypedDict

StorageStatus = Literal["uploaded", "pending", "failed"]


class Source(TypedDict):
    source_id: str
    content_hash: str
    blake3_hash: str
    storage_status: StorageStatus
    file_name: str | None
    mime_type: str
    byte_size: int
    source_type: str
    source_agent_id: str | None
    source_metadata: dict[str, Any]
    parent_source_id: str | None
    current_run_id: str | None
    created_at: str
    archived_at: str | None
    purged_at: str | None
    verified_at: str | None


class PurgedSource(Source):
    """`bytes_removed` is false while the store still has to be emptied, which then goes on by itself."""

    bytes_removed: bool


class Damaged(TypedDict):
    """`fault` goes on from the kind and the id to make a sentence."""

    kind: str
    id: str
    fault: str
    rebuildable: bool


class VerifiedSource(Source):
    intact: bool
    problems: list[Damaged]


class Upload(TypedDict):
    upload_id: str
    offset: int
    byte_size: int
    source_id: str | None
    expires_at: str
