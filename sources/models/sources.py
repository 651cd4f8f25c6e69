from typing import Any

from django.db import models
from django.utils import timezone

from tenants.errors import Code, NeotomaError
from tenants.fields import ExactJSONField
from tenants.ids import new_id
from tenants.models import TenantRow, one_of, referable

MAX_FILE_NAME = 1024


class StorageStatus(models.TextChoices):
    UPLOADED = "uploaded"
    PENDING = "pending"
    FAILED = "failed"


class SourceType(models.TextChoices):
    """How the bytes came to us."""

    UPLOAD = "upload"
    URL = "url"
    ATTACHMENT = "attachment"
    STRUCTURED = "structured"


class Source(TenantRow):
    """One file of one tenant. `storage_url` is its key in the store, and never reaches a client.

    A purged source is archived too. `revived_at` is when an upload last undid a purge: the artifacts of runs from
    before that time may be gone.
    """

    id = models.UUIDField(primary_key=True, default=new_id)
    content_hash = models.CharField(max_length=64)
    blake3_hash = models.CharField(max_length=64)
    storage_url = models.CharField(max_length=200)
    storage_status = models.CharField(max_length=16, choices=StorageStatus)
    mime_type = models.CharField(max_length=255)
    file_name = models.CharField(max_length=MAX_FILE_NAME, null=True)
    byte_size = models.PositiveBigIntegerField()
    source_type = models.CharField(max_length=32, choices=SourceType)
    source_agent_id = models.CharField(max_length=200, null=True)
    source_metadata = ExactJSONField(default=dict)
    parent_source_id = models.UUIDField(null=True)
    # How many files this one lies inside.
    depth = models.PositiveSmallIntegerField(default=0)
    current_run_id = models.UUIDField(null=True)
    created_at = models.DateTimeField(default=timezone.now)
    archived_at = models.DateTimeField(null=True)
    verified_at = models.DateTimeField(null=True)
    purged_at = models.DateTimeField(null=True)
    revived_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "sources"
        constraints = [
            referable("sources"),
            models.UniqueConstraint(fields=["user", "content_hash"], name="unique_content_per_user"),
            one_of("storage_status", StorageStatus, "source_storage_status"),
        ]
        indexes = [
            models.Index(
                fields=["user", "parent_source_id", "id"],
                condition=models.Q(parent_source_id__isnull=False),
                name="sources_by_parent",
            )
        ]

    def save(self, **options: Any) -> None:
        # Only its bytes can take a purged source out of the archive.
        if self.archived_at is None:
            self.require_bytes()
        super().save(**options)

    def require_bytes(self) -> None:
        if self.purged_at is not None:
            raise NeotomaError(
                Code.PURGED, f"Source {self.id} was purged. Upload the same bytes again to bring it back."
            )


class QueuedUpload(TenantRow):
    """Bytes in the spool that the store does not have yet. `next_retry_at` is null once the retries are spent.

    `temp_file_path` is relative to the data folder. `requested_run` is the run to start when they are stored.
    Until `unsure_until`, a purge's request to delete these bytes may still reach the store.
    """

    id = models.UUIDField(primary_key=True, default=new_id)
    source_id = models.UUIDField()
    temp_file_path = models.CharField(max_length=200)
    content_hash = models.CharField(max_length=64)
    byte_size = models.PositiveBigIntegerField()
    retry_count = models.PositiveIntegerField(default=0)
    max_retries = models.PositiveIntegerField()
    next_retry_at = models.DateTimeField(null=True)
    error_message = models.CharField(max_length=1000, null=True)
    requested_run = models.JSONField(null=True)
    unsure_until = models.DateTimeField(null=True)
    trace_id = models.CharField(max_length=32)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "upload_queue"
        constraints = [models.UniqueConstraint(fields=["user", "source_id"], name="one_queued_upload_per_source")]
        indexes = [models.Index(fields=["next_retry_at"], name="upload_queue_by_due_time")]


class QueuedPurge(TenantRow):
    """A purged source whose objects the store may still have. `emptied_at` is when it was first seen to have none.

    Until `unsure_until`, the requests of an attempt whose end is not known may yet reach the store.
    """

    id = models.UUIDField(primary_key=True, default=new_id)
    source_id = models.UUIDField()
    due_at = models.DateTimeField()
    unsure_until = models.DateTimeField(null=True)
    emptied_at = models.DateTimeField(null=True)
    trace_id = models.CharField(max_length=32)

    class Meta:
        db_table = "purge_queue"
        constraints = [models.UniqueConstraint(fields=["user", "source_id"], name="one_queued_purge_per_source")]
        indexes = [models.Index(fields=["due_at"], name="purge_queue_by_due_time")]


class UploadSession(TenantRow):
    """A resumable upload. `offset` counts bytes that are safely in the spool; `source_id` is set on completion."""

    id = models.UUIDField(primary_key=True, default=new_id)
    byte_size = models.PositiveBigIntegerField()
    offset = models.PositiveBigIntegerField(default=0)
    options = ExactJSONField()
    source_id = models.UUIDField(null=True)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()

    class Meta:
        db_table = "upload_sessions"
        constraints = [referable("upload_sessions")]
        indexes = [models.Index(fields=["expires_at"], name="upload_sessions_by_expiry")]
