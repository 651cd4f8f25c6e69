import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import tenants.fields
import tenants.ids


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Artifact",
            fields=[
                ("artifact_id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("run_id", models.UUIDField()),
                ("step_id", models.CharField(max_length=100)),
                ("kind", models.CharField(max_length=32)),
                ("input_hash", models.CharField(max_length=64)),
                ("path", models.CharField(max_length=300)),
                ("hash", models.CharField(max_length=64)),
                ("mime_type", models.CharField(max_length=255)),
                ("size_bytes", models.PositiveBigIntegerField()),
                ("metadata", models.JSONField(default=dict)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "artifacts",
                "indexes": [
                    models.Index(fields=["user", "run_id", "step_id"], name="artifacts_by_step"),
                    models.Index(fields=["user", "hash"], name="artifacts_by_hash"),
                ],
            },
        ),
        migrations.CreateModel(
            name="ContextManifest",
            fields=[
                ("manifest_id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("run_id", models.UUIDField()),
                ("step_id", models.CharField(max_length=100)),
                ("manifest", tenants.fields.ExactJSONField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "context_manifests",
                "indexes": [models.Index(fields=["user", "run_id", "step_id"], name="manifests_by_step")],
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("filter", tenants.fields.ExactJSONField()),
                ("interpretation_config", models.JSONField()),
                ("shadow", models.BooleanField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("paused", "Paused"),
                            ("completed", "Completed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="running",
                        max_length=16,
                    ),
                ),
                ("pause_code", models.CharField(max_length=50, null=True)),
                ("pause_detail", models.CharField(max_length=2000, null=True)),
                (
                    "promotion",
                    models.CharField(
                        choices=[
                            ("promoting", "Promoting"),
                            ("promoted", "Promoted"),
                            ("rolling_back", "Rolling Back"),
                            ("rolled_back", "Rolled Back"),
                        ],
                        max_length=16,
                        null=True,
                    ),
                ),
                ("changes", tenants.fields.ExactJSONField(default=dict)),
                ("trace_id", models.CharField(max_length=32)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("due_at", models.DateTimeField(null=True)),
                ("completed_at", models.DateTimeField(null=True)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "jobs",
                "indexes": [
                    models.Index(condition=models.Q(("due_at__isnull", False)), fields=["due_at"], name="jobs_due")
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("user", "id"), name="jobs_user_id_key"),
                    models.CheckConstraint(
                        condition=models.Q(("status__in", ["running", "paused", "completed", "cancelled"])),
                        name="job_status",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="JobItem",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "job_id", "source_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("job_id", models.UUIDField()),
                ("source_id", models.UUIDField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("running", "Running"),
                            ("completed", "Completed"),
                            ("failed", "Failed"),
                            ("skipped", "Skipped"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="waiting",
                        max_length=16,
                    ),
                ),
                (
                    "standing",
                    models.CharField(
                        blank=True,
                        choices=[("shadow", "Shadow"), ("promoted", "Promoted"), ("overtaken", "Overtaken")],
                        default="",
                        max_length=16,
                    ),
                ),
                ("run_id", models.UUIDField(null=True)),
                ("before_run_id", models.UUIDField(null=True)),
                ("retries", models.PositiveSmallIntegerField(default=0)),
                ("error_code", models.CharField(max_length=50, null=True)),
                ("changed_fields", models.PositiveBigIntegerField(default=0)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "job_items",
                "indexes": [
                    models.Index(fields=["user", "job_id", "status", "standing", "source_id"], name="items_by_status")
                ],
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("source_id", models.UUIDField()),
                ("previous_run_id", models.UUIDField(null=True)),
                ("interpretation_config", models.JSONField()),
                ("shadow", models.BooleanField(default=False)),
                ("job_id", models.UUIDField(null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("running", "Running"),
                            ("completed", "Completed"),
                            ("failed", "Failed"),
                        ],
                        default="pending",
                        max_length=16,
                    ),
                ),
                ("lane", models.CharField(choices=[("interactive", "Interactive"), ("bulk", "Bulk")], max_length=16)),
                ("attempt", models.PositiveIntegerField(default=0)),
                ("resumed_after", models.PositiveIntegerField(default=0)),
                ("worker", models.CharField(max_length=300, null=True)),
                ("charged_month", models.CharField(max_length=7, null=True)),
                ("trace_id", models.CharField(max_length=32)),
                ("error_code", models.CharField(max_length=50, null=True)),
                ("error_message", models.CharField(max_length=2000, null=True)),
                ("extracted_entities", models.JSONField(default=list)),
                ("entity_count", models.PositiveIntegerField(default=0)),
                ("unknown_field_count", models.PositiveIntegerField(default=0)),
                ("extraction_completeness", models.CharField(default="unknown", max_length=16)),
                ("confidence", models.DecimalField(decimal_places=2, max_digits=3, null=True)),
                ("needs_review", models.BooleanField(default=False)),
                ("warnings", tenants.fields.ExactJSONField(default=list)),
                ("tables", tenants.fields.ExactJSONField(default=list)),
                ("overflow", tenants.fields.ExactJSONField(null=True)),
                ("input_tokens", models.PositiveBigIntegerField(default=0)),
                ("output_tokens", models.PositiveBigIntegerField(default=0)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("not_before", models.DateTimeField(null=True)),
                ("started_at", models.DateTimeField(null=True)),
                ("heartbeat_at", models.DateTimeField(null=True)),
                ("timeout_at", models.DateTimeField(null=True)),
                ("completed_at", models.DateTimeField(null=True)),
                ("archived_at", models.DateTimeField(null=True)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "interpretation_runs",
                "indexes": [
                    models.Index(fields=["user", "source_id", "id"], name="runs_by_source"),
                    models.Index(fields=["user", "started_at"], name="runs_by_start"),
                    models.Index(
                        condition=models.Q(("status", "pending")), fields=["lane", "user", "id"], name="runs_waiting"
                    ),
                    models.Index(condition=models.Q(("status", "running")), fields=["user"], name="runs_running"),
                    models.Index(
                        condition=models.Q(("completed_at__isnull", False)), fields=["completed_at"], name="runs_by_end"
                    ),
                    models.Index(condition=models.Q(("status", "failed")), fields=["completed_at"], name="runs_failed"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("user", "id"), name="interpretation_runs_user_id_key"),
                    models.CheckConstraint(
                        condition=models.Q(("status__in", ["pending", "running", "completed", "failed"])),
                        name="run_status",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("status__in", ["pending", "running"])),
                        fields=("user", "source_id"),
                        name="one_active_run_per_source",
                    ),
                ],
            },
        ),
    ]
