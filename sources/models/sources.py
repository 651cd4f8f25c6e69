from django.db import models
from django.utils import timezone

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
    """One file of one tenant. `storage_url` is its key in the store, and never reaches a client."""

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


class QueuedUpload(TenantRow):
    """Bytes in the spool that the store does not have yet. `next_retry_at` is null once the retries are spent.

    `temp_file_path` is relative to the data folder. `requested_run` is the run to start when they are stored.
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
    trace_id = models.CharField(max_length=32)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "upload_queue"
        constraints = [models.UniqueConstraint(fields=["user", "source_id"], name="one_queued_upload_per_source")]
        indexes = [models.Index(fields=["next_retry_at"], name="upload_queue_by_due_time")]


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
