"""Sealed groups of sources, and how long they must be kept."""

from django.db import models
from django.db.models.functions import MD5
from django.utils import timezone

from tenants.fields import ExactJSONField
from tenants.ids import new_id
from tenants.models import TenantRow, referable


class RetentionClass(models.Model):
    """A null duration never expires."""

    class_id = models.CharField(primary_key=True, max_length=50)
    default_duration = models.DurationField(null=True)
    deletion_strategy = models.CharField(max_length=32, default="mark_eligible")

    class Meta:
        db_table = "retention_classes"


class MetadataSchema(TenantRow):
    id = models.UUIDField(primary_key=True, default=new_id)
    slug = models.CharField(max_length=200)
    json_schema = ExactJSONField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "metadata_schemas"
        constraints = [
            referable("metadata_schemas"),
            models.UniqueConstraint(fields=["user", "slug"], name="one_metadata_schema_per_slug"),
        ]


class Package(TenantRow):
    """The manifest itself is in the store, at `manifest_path`."""

    id = models.UUIDField(primary_key=True, default=new_id)
    name = models.CharField(max_length=500)
    producer = models.CharField(max_length=300)
    subject = models.CharField(max_length=500, blank=True)
    retention_class = models.ForeignKey(RetentionClass, on_delete=models.PROTECT, db_column="retention_class")
    metadata_schema_id = models.UUIDField(null=True)
    metadata = models.JSONField(default=dict)
    status = models.CharField(max_length=32, default="created")
    manifest_digest = models.CharField(max_length=100, null=True)
    manifest_path = models.CharField(max_length=300, null=True)
    created_at = models.DateTimeField(default=timezone.now)
    finalized_at = models.DateTimeField(null=True)
    expires_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "packages"
        constraints = [referable("packages")]


class PackageFile(TenantRow):
    id = models.UUIDField(primary_key=True, default=new_id)
    package_id = models.UUIDField()
    source_id = models.UUIDField()
    relative_path = models.CharField(max_length=1024)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "package_files"
        constraints = [
            # A long path in a wide script would not fit into an index entry.
            models.UniqueConstraint("user", "package_id", MD5("relative_path"), name="one_file_per_package_path")
        ]
        indexes = [models.Index(fields=["user", "source_id"], name="package_files_by_source")]


class Hold(TenantRow):
    id = models.UUIDField(primary_key=True, default=new_id)
    package_id = models.UUIDField()
    reason = models.CharField(max_length=2000)
    placed_by = models.CharField(max_length=300)
    placed_at = models.DateTimeField(default=timezone.now)
    release_reason = models.CharField(max_length=2000, null=True)
    released_by = models.CharField(max_length=300, null=True)
    released_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "holds"
        indexes = [models.Index(fields=["user", "package_id"], name="holds_by_package")]
