"""Packages and their retention."""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from neotoma.shapes.common import Error

PackageStatus = Literal["created", "finalized", "deletion_eligible", "deleted"]


class Package(TypedDict):
    """`expires_at` is null for ever. While `active_holds` is not zero, the package does not expire."""

    package_id: str
    name: str
    producer: str
    subject: str
    status: PackageStatus
    retention_class: str
    metadata: dict[str, Any]
    metadata_schema_id: str | None
    file_count: int
    byte_size: int
    manifest_digest: str | None
    active_holds: int
    eligible_for_deletion: bool
    created_by: str
    created_at: str
    finalized_at: str | None
    expires_at: str | None
    eligible_at: str | None
    deleted_at: str | None


class PackageFile(TypedDict):
    """The reply to an upload also has `run_id`, and `interpretation_error` if no run could start."""

    file_id: str
    package_id: str
    source_id: str
    relative_path: str
    mime_type: str
    byte_size: int
    content_hash: str
    blake3_hash: str
    created_at: str
    purged_at: str | None
    run_id: NotRequired[str | None]
    interpretation_error: NotRequired[Error]


class FilesAdded(TypedDict):
    """With a filter, it also counts the entities found, and those of them of which no stored file speaks."""

    package_id: str
    added: int
    already_present: int
    file_count: int
    entities_matched: NotRequired[int]
    entities_without_source: NotRequired[int]


class PackagePurged(TypedDict):
    """Counts of sources. `kept` are in another package that is live. Call again while any are `remaining`."""

    package_id: str
    purged: int
    kept: int
    remaining: int


class Hold(TypedDict):
    hold_id: str
    package_id: str
    reason: str
    placed_by: str
    placed_at: str
    release_reason: str | None
    released_by: str | None
    released_at: str | None


class RetentionExtension(TypedDict):
    extension_id: str
    package_id: str
    previous_expires_at: str
    expires_at: str
    reason: str
    extended_by: str
    extended_at: str


class RetentionClass(TypedDict):
    """A null duration never expires."""

    class_id: str
    default_duration_seconds: int | None
    deletion_strategy: str


class MetadataSchema(TypedDict):
    metadata_schema_id: str
    slug: str
    json_schema: dict[str, Any]
    created_at: str
