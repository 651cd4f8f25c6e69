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
            name="RetentionClass",
            fields=[
                ("class_id", models.CharField(max_length=50, primary_key=True, serialize=False)),
                ("default_duration", models.DurationField(null=True)),
                ("deletion_strategy", models.CharField(default="mark_eligible", max_length=32)),
            ],
            options={
                "db_table": "retention_classes",
            },
        ),
        migrations.CreateModel(
            name="Extension",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("package_id", models.UUIDField()),
                ("previous_expires_at", models.DateTimeField()),
                ("expires_at", models.DateTimeField()),
                ("reason", models.CharField(max_length=2000)),
                ("extended_by", models.CharField(max_length=300)),
                ("extended_at", models.DateTimeField(default=django.utils.timezone.now)),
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
                "db_table": "retention_extensions",
                "indexes": [models.Index(fields=["user", "package_id", "id"], name="extensions_by_package")],
            },
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("package_id", models.UUIDField()),
                ("reason", models.CharField(max_length=2000)),
                ("placed_by", models.CharField(max_length=300)),
                ("placed_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("release_reason", models.CharField(max_length=2000, null=True)),
                ("released_by", models.CharField(max_length=300, null=True)),
                ("released_at", models.DateTimeField(null=True)),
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
                "db_table": "holds",
                "indexes": [models.Index(fields=["user", "package_id", "id"], name="holds_by_package")],
            },
        ),
        migrations.CreateModel(
            name="MetadataSchema",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("slug", models.CharField(max_length=200)),
                ("json_schema", tenants.fields.ExactJSONField()),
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
                "db_table": "metadata_schemas",
                "constraints": [
                    models.UniqueConstraint(fields=("user", "id"), name="metadata_schemas_user_id_key"),
                    models.UniqueConstraint(fields=("user", "slug"), name="one_metadata_schema_per_slug"),
                ],
            },
        ),
        migrations.CreateModel(
            name="PackageFile",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("package_id", models.UUIDField()),
                ("source_id", models.UUIDField()),
                ("relative_path", models.CharField(db_collation="C", max_length=1024)),
                ("folded_path", models.CharField(db_collation="C", max_length=1024)),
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
                "db_table": "package_files",
                "indexes": [
                    models.Index(fields=["user", "package_id", "relative_path"], name="package_files_in_order"),
                    models.Index(fields=["user", "source_id", "package_id"], name="package_files_by_source"),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("user", "package_id", "folded_path"), name="one_file_per_package_path"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="QueuedPurge",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("source_id", models.UUIDField()),
                ("due_at", models.DateTimeField()),
                ("unsure_until", models.DateTimeField(null=True)),
                ("emptied_at", models.DateTimeField(null=True)),
                ("trace_id", models.CharField(max_length=32)),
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
                "db_table": "purge_queue",
                "indexes": [models.Index(fields=["due_at"], name="purge_queue_by_due_time")],
                "constraints": [
                    models.UniqueConstraint(fields=("user", "source_id"), name="one_queued_purge_per_source")
                ],
            },
        ),
        migrations.CreateModel(
            name="QueuedUpload",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("source_id", models.UUIDField()),
                ("temp_file_path", models.CharField(max_length=200)),
                ("content_hash", models.CharField(max_length=64)),
                ("byte_size", models.PositiveBigIntegerField()),
                ("retry_count", models.PositiveIntegerField(default=0)),
                ("max_retries", models.PositiveIntegerField()),
                ("next_retry_at", models.DateTimeField(null=True)),
                ("error_message", models.CharField(max_length=1000, null=True)),
                ("requested_run", models.JSONField(null=True)),
                ("unsure_until", models.DateTimeField(null=True)),
                ("trace_id", models.CharField(max_length=32)),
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
                "db_table": "upload_queue",
                "indexes": [models.Index(fields=["next_retry_at"], name="upload_queue_by_due_time")],
                "constraints": [
                    models.UniqueConstraint(fields=("user", "source_id"), name="one_queued_upload_per_source")
                ],
            },
        ),
        migrations.CreateModel(
            name="Package",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=500)),
                ("producer", models.CharField(max_length=300)),
                ("subject", models.CharField(blank=True, max_length=500)),
                ("metadata_schema_id", models.UUIDField(null=True)),
                ("metadata", tenants.fields.ExactJSONField(default=dict)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("created", "Created"),
                            ("finalized", "Finalized"),
                            ("deletion_eligible", "Deletion Eligible"),
                            ("deleted", "Deleted"),
                        ],
                        default="created",
                        max_length=32,
                    ),
                ),
                ("revision", models.PositiveBigIntegerField(default=0)),
                ("file_count", models.PositiveIntegerField(default=0)),
                ("byte_size", models.PositiveBigIntegerField(default=0)),
                ("active_holds", models.PositiveIntegerField(default=0)),
                ("manifest_digest", models.CharField(max_length=100, null=True)),
                ("manifests", models.JSONField(null=True)),
                ("created_by", models.CharField(max_length=300)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finalized_at", models.DateTimeField(null=True)),
                ("expires_at", models.DateTimeField(null=True)),
                ("eligible_at", models.DateTimeField(null=True)),
                ("deleted_at", models.DateTimeField(null=True)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "retention_class",
                    models.ForeignKey(
                        db_column="retention_class",
                        on_delete=django.db.models.deletion.PROTECT,
                        to="sources.retentionclass",
                    ),
                ),
            ],
            options={
                "db_table": "packages",
                "indexes": [
                    models.Index(
                        condition=models.Q(("active_holds", 0), ("status", "finalized")),
                        fields=["expires_at"],
                        name="packages_by_expiry",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("user", "id"), name="packages_user_id_key"),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("status__in", ["created", "finalized"]),
                            models.Q(("active_holds", 0), ("status__in", ["deletion_eligible", "deleted"])),
                            _connector="OR",
                        ),
                        name="held_packages_are_live",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Source",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("content_hash", models.CharField(max_length=64)),
                ("blake3_hash", models.CharField(max_length=64)),
                ("storage_url", models.CharField(max_length=200)),
                (
                    "storage_status",
                    models.CharField(
                        choices=[("uploaded", "Uploaded"), ("pending", "Pending"), ("failed", "Failed")], max_length=16
                    ),
                ),
                ("mime_type", models.CharField(max_length=255)),
                ("file_name", models.CharField(max_length=1024, null=True)),
                ("byte_size", models.PositiveBigIntegerField()),
                (
                    "source_type",
                    models.CharField(
                        choices=[
                            ("upload", "Upload"),
                            ("url", "Url"),
                            ("attachment", "Attachment"),
                            ("structured", "Structured"),
                        ],
                        max_length=32,
                    ),
                ),
                ("source_agent_id", models.CharField(max_length=200, null=True)),
                ("source_metadata", tenants.fields.ExactJSONField(default=dict)),
                ("parent_source_id", models.UUIDField(null=True)),
                ("depth", models.PositiveSmallIntegerField(default=0)),
                ("current_run_id", models.UUIDField(null=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("archived_at", models.DateTimeField(null=True)),
                ("verified_at", models.DateTimeField(null=True)),
                ("purged_at", models.DateTimeField(null=True)),
                ("revived_at", models.DateTimeField(null=True)),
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
                "db_table": "sources",
                "indexes": [
                    models.Index(
                        condition=models.Q(("parent_source_id__isnull", False)),
                        fields=["user", "parent_source_id", "id"],
                        name="sources_by_parent",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("user", "id"), name="sources_user_id_key"),
                    models.UniqueConstraint(fields=("user", "content_hash"), name="unique_content_per_user"),
                    models.CheckConstraint(
                        condition=models.Q(("storage_status__in", ["uploaded", "pending", "failed"])),
                        name="source_storage_status",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="UploadSession",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("byte_size", models.PositiveBigIntegerField()),
                ("offset", models.PositiveBigIntegerField(default=0)),
                ("options", tenants.fields.ExactJSONField()),
                ("source_id", models.UUIDField(null=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("expires_at", models.DateTimeField()),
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
                "db_table": "upload_sessions",
                "indexes": [models.Index(fields=["expires_at"], name="upload_sessions_by_expiry")],
                "constraints": [models.UniqueConstraint(fields=("user", "id"), name="upload_sessions_user_id_key")],
            },
        ),
    ]
