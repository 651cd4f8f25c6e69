"""Sealed groups of sources, and how long they must be kept."""

from django.db import models
from django.utils import timezone

from tenants.fields import ExactJSONField
from tenants.ids import new_id
from tenants.models import TenantRow, referable

MAX_PATH_BYTES = 1024
MAX_REASON = 2000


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


class PackageStatus(models.TextChoices):
    CREATED = "created"
    FINALIZED = "finalized"
    DELETION_ELIGIBLE = "deletion_eligible"
    DELETED = "deleted"


# A package in one of these keeps its sources from being purged.
LIVE = (PackageStatus.CREATED, PackageStatus.FINALIZED)
AWAITS_EXPIRY = models.Q(status="finalized", active_holds=0)


class Package(TenantRow):
    """`manifests` has a pointer into the store for each form of the manifest, from the moment it is finalized.

    `revision` rises with every change, so that finalizing can tell whether the manifest it wrote is still right.
    """

    id = models.UUIDField(primary_key=True, default=new_id)
    name = models.CharField(max_length=500)
    producer = models.CharField(max_length=300)
    subject = models.CharField(max_length=500, blank=True)
    retention_class = models.ForeignKey(RetentionClass, on_delete=models.PROTECT, db_column="retention_class")
    metadata_schema_id = models.UUIDField(null=True)
    metadata = ExactJSONField(default=dict)
    status = models.CharField(max_length=32, choices=PackageStatus, default=PackageStatus.CREATED)
    revision = models.PositiveBigIntegerField(default=0)
    file_count = models.PositiveIntegerField(default=0)
    byte_size = models.PositiveBigIntegerField(default=0)
    active_holds = models.PositiveIntegerField(default=0)
    manifest_digest = models.CharField(max_length=100, null=True)
    manifests = models.JSONField(null=True)
    created_by = models.CharField(max_length=300)
    created_at = models.DateTimeField(default=timezone.now)
    finalized_at = models.DateTimeField(null=True)
    expires_at = models.DateTimeField(null=True)
    eligible_at = models.DateTimeField(null=True)
    deleted_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "packages"
        constraints = [
            referable("packages"),
            models.CheckConstraint(
                condition=models.Q(status__in=["created", "finalized"])
                | models.Q(status__in=["deletion_eligible", "deleted"], active_holds=0),
                name="held_packages_are_live",
            ),
        ]
        indexes = [models.Index(fields=["expires_at"], condition=AWAITS_EXPIRY, name="packages_by_expiry")]


class PackageFile(TenantRow):
    """`folded_path` is the path as a file system that ignores case would see it."""

    id = models.UUIDField(primary_key=True, default=new_id)
    package_id = models.UUIDField()
    source_id = models.UUIDField()
    relative_path = models.CharField(max_length=MAX_PATH_BYTES, db_collation="C")
    folded_path = models.CharField(max_length=MAX_PATH_BYTES, db_collation="C")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "package_files"
        constraints = [
            models.UniqueConstraint(fields=["user", "package_id", "folded_path"], name="one_file_per_package_path")
        ]
        indexes = [
            models.Index(fields=["user", "package_id", "relative_path"], name="package_files_in_order"),
            models.Index(fields=["user", "source_id", "package_id"], name="package_files_by_source"),
        ]


class Extension(TenantRow):
    id = models.UUIDField(primary_key=True, default=new_id)
    package_id = models.UUIDField()
    previous_expires_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    reason = models.CharField(max_length=MAX_REASON)
    extended_by = models.CharField(max_length=300)
    extended_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "retention_extensions"
        indexes = [models.Index(fields=["user", "package_id", "id"], name="extensions_by_package")]


class Hold(TenantRow):
    id = models.UUIDField(primary_key=True, default=new_id)
    package_id = models.UUIDField()
    reason = models.CharField(max_length=MAX_REASON)
    placed_by = models.CharField(max_length=300)
    placed_at = models.DateTimeField(default=timezone.now)
    release_reason = models.CharField(max_length=MAX_REASON, null=True)
    released_by = models.CharField(max_length=300, null=True)
    released_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "holds"
        indexes = [models.Index(fields=["user", "package_id", "id"], name="holds_by_package")]
