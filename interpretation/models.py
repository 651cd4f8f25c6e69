from django.db import models
from django.utils import timezone

from tenants.fields import ExactJSONField
from tenants.ids import new_id
from tenants.models import TenantRow, one_of, referable


class Status(models.TextChoices):
    PENDING = "pending"
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"


ACTIVE = (Status.PENDING, Status.RUNNING)


class Lane(models.TextChoices):
    """Also the name of the Celery queue that wakes a worker for it."""

    INTERACTIVE = "interactive"
    BULK = "bulk"


class Run(TenantRow):
    """One reading of one source. Runs are archived, never deleted.

    `attempt` counts the times that a worker took it. A worker may write only while the run is running and the count
    is still its own, which is what stops one that was given up on from committing later.
    `charged_month` is the month whose quota it used, and null once that was refunded.
    """

    id = models.UUIDField(primary_key=True, default=new_id)
    source_id = models.UUIDField()
    previous_run_id = models.UUIDField(null=True)
    interpretation_config = models.JSONField()
    shadow = models.BooleanField(default=False)
    status = models.CharField(max_length=16, choices=Status, default=Status.PENDING)
    lane = models.CharField(max_length=16, choices=Lane)
    attempt = models.PositiveIntegerField(default=0)
    worker = models.CharField(max_length=300, null=True)
    charged_month = models.CharField(max_length=7, null=True)
    trace_id = models.CharField(max_length=32)
    error_code = models.CharField(max_length=50, null=True)
    error_message = models.CharField(max_length=2000, null=True)

    # The ids and types of the first few. Their values are in the observations.
    extracted_entities = models.JSONField(default=list)
    entity_count = models.PositiveIntegerField(default=0)
    unknown_field_count = models.PositiveIntegerField(default=0)
    extraction_completeness = models.CharField(max_length=16, default="unknown")
    confidence = models.DecimalField(max_digits=3, decimal_places=2, null=True)
    needs_review = models.BooleanField(default=False)
    warnings = ExactJSONField(default=list)
    tables = ExactJSONField(default=list)
    overflow = ExactJSONField(null=True)
    input_tokens = models.PositiveBigIntegerField(default=0)
    output_tokens = models.PositiveBigIntegerField(default=0)

    created_at = models.DateTimeField(default=timezone.now)
    not_before = models.DateTimeField(null=True)
    started_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    timeout_at = models.DateTimeField(null=True)
    completed_at = models.DateTimeField(null=True)
    archived_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "interpretation_runs"
        constraints = [
            referable("interpretation_runs"),
            one_of("status", Status, "run_status"),
            models.UniqueConstraint(
                fields=["user", "source_id"],
                condition=models.Q(status__in=["pending", "running"]),
                name="one_active_run_per_source",
            ),
        ]
        indexes = [
            models.Index(fields=["user", "source_id", "id"], name="runs_by_source"),
            models.Index(fields=["user", "started_at"], name="runs_by_start"),
            models.Index(fields=["lane", "user", "id"], condition=models.Q(status="pending"), name="runs_waiting"),
            models.Index(fields=["user"], condition=models.Q(status="running"), name="runs_running"),
            models.Index(fields=["completed_at"], condition=models.Q(completed_at__isnull=False), name="runs_by_end"),
        ]


class Artifact(TenantRow):
    """The output of one step of a run. The bytes are in the store at `path`, and `hash` is their SHA-256.

    `input_hash` covers everything that the step read, so a step with the same one need not be done again.
    """

    artifact_id = models.UUIDField(primary_key=True, default=new_id)
    run_id = models.UUIDField()
    step_id = models.CharField(max_length=100)
    input_hash = models.CharField(max_length=64)
    path = models.CharField(max_length=300)
    hash = models.CharField(max_length=64)
    mime_type = models.CharField(max_length=255)
    size_bytes = models.PositiveBigIntegerField()
    metadata = models.JSONField(default=dict)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "artifacts"
        indexes = [
            models.Index(fields=["user", "run_id", "step_id"], name="artifacts_by_step"),
            models.Index(fields=["user", "hash"], name="artifacts_by_hash"),
        ]


class ContextManifest(TenantRow):
    """Which chunks of the text were in the window of one model call, and why."""

    manifest_id = models.UUIDField(primary_key=True, default=new_id)
    run_id = models.UUIDField()
    step_id = models.CharField(max_length=100)
    manifest = ExactJSONField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "context_manifests"
        indexes = [models.Index(fields=["user", "run_id", "step_id"], name="manifests_by_step")]
