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
    `resumed_after` is what that count was when it was last resumed.
    `charged_month` is the month whose quota it used, and null once that was refunded.
    """

    id = models.UUIDField(primary_key=True, default=new_id)
    source_id = models.UUIDField()
    previous_run_id = models.UUIDField(null=True)
    interpretation_config = models.JSONField()
    shadow = models.BooleanField(default=False)
    job_id = models.UUIDField(null=True)
    status = models.CharField(max_length=16, choices=Status, default=Status.PENDING)
    lane = models.CharField(max_length=16, choices=Lane)
    attempt = models.PositiveIntegerField(default=0)
    resumed_after = models.PositiveIntegerField(default=0)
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
            models.Index(fields=["completed_at"], condition=models.Q(status="failed"), name="runs_failed"),
        ]


class Artifact(TenantRow):
    """The output of one step of a run. The bytes are in the store at `path`, and `hash` is their SHA-256.

    `input_hash` covers everything that the step read, so a step with the same one need not be done again.
    `kind` tells the outputs of one step apart.
    """

    artifact_id = models.UUIDField(primary_key=True, default=new_id)
    run_id = models.UUIDField()
    step_id = models.CharField(max_length=100)
    kind = models.CharField(max_length=32)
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


class JobStatus(models.TextChoices):
    RUNNING = "running"
    PAUSED = "paused"
    COMPLETED = "completed"
    CANCELLED = "cancelled"


class Promotion(models.TextChoices):
    PROMOTING = "promoting"
    PROMOTED = "promoted"
    ROLLING_BACK = "rolling_back"
    ROLLED_BACK = "rolled_back"


class Job(TenantRow):
    """Reinterpreting many sources. `due_at` is when a worker should next look at it, and null if none need to."""

    id = models.UUIDField(primary_key=True, default=new_id)
    filter = ExactJSONField()
    interpretation_config = models.JSONField()
    shadow = models.BooleanField()
    status = models.CharField(max_length=16, choices=JobStatus, default=JobStatus.RUNNING)
    pause_code = models.CharField(max_length=50, null=True)
    pause_detail = models.CharField(max_length=2000, null=True)
    promotion = models.CharField(max_length=16, choices=Promotion, null=True)
    changes = ExactJSONField(default=dict)
    trace_id = models.CharField(max_length=32)
    created_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(null=True)
    completed_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "jobs"
        constraints = [referable("jobs"), one_of("status", JobStatus, "job_status")]
        indexes = [models.Index(fields=["due_at"], condition=models.Q(due_at__isnull=False), name="jobs_due")]


class ItemStatus(models.TextChoices):
    WAITING = "waiting"
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"
    SKIPPED = "skipped"
    CANCELLED = "cancelled"


class Standing(models.TextChoices):
    """Whether the job has put an item's run in force. An `overtaken` source got another current run meanwhile."""

    SHADOW = "shadow"
    PROMOTED = "promoted"
    OVERTAKEN = "overtaken"


class JobItem(TenantRow):
    """One source of a job. `before_run_id` is the run that was current, and that the changes are counted against."""

    pk = models.CompositePrimaryKey("user_id", "job_id", "source_id")
    job_id = models.UUIDField()
    source_id = models.UUIDField()
    status = models.CharField(max_length=16, choices=ItemStatus, default=ItemStatus.WAITING)
    standing = models.CharField(max_length=16, choices=Standing, blank=True, default="")
    run_id = models.UUIDField(null=True)
    before_run_id = models.UUIDField(null=True)
    retries = models.PositiveSmallIntegerField(default=0)
    error_code = models.CharField(max_length=50, null=True)
    changed_fields = models.PositiveBigIntegerField(default=0)

    class Meta:
        db_table = "job_items"
        indexes = [models.Index(fields=["user", "job_id", "status", "standing", "source_id"], name="items_by_status")]
