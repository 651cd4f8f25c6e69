import django.contrib.postgres.fields
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import tenants.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="IdentityKey",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "key", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("key", models.UUIDField()),
                ("entity_id", models.UUIDField()),
                ("rules", models.IntegerField()),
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
                "db_table": "identity_keys",
            },
        ),
        migrations.CreateModel(
            name="SchemaVersion",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id",
                        "entity_type",
                        "version",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("entity_type", models.CharField(max_length=64)),
                ("version", models.PositiveIntegerField()),
                ("json_schema", tenants.fields.ExactJSONField()),
                ("identity", tenants.fields.ExactJSONField(null=True)),
                ("merge_policies", tenants.fields.ExactJSONField()),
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
                "db_table": "entity_schemas",
            },
        ),
        migrations.CreateModel(
            name="Withdrawal",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "observation_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("observation_id", models.UUIDField()),
                ("actor", models.CharField(max_length=300)),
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
                "db_table": "withdrawals",
            },
        ),
        migrations.CreateModel(
            name="Entity",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("id", models.UUIDField()),
                ("entity_type", models.CharField(max_length=64)),
                ("created_at", models.DateTimeField()),
                ("merged_into", models.UUIDField(null=True)),
                ("confirmed_at", models.DateTimeField(null=True)),
                ("confirmed_doubts", tenants.fields.ExactJSONField(null=True)),
                ("deleted_at", models.DateTimeField(null=True)),
                ("live", models.BooleanField()),
                ("needs_review", models.BooleanField()),
                ("last_observed_at", models.DateTimeField(null=True)),
                ("fields", tenants.fields.ExactJSONField()),
                ("provenance", tenants.fields.ExactJSONField()),
                ("warnings", tenants.fields.ExactJSONField()),
                ("overflow", tenants.fields.ExactJSONField(null=True)),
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
                "db_table": "entities",
                "indexes": [
                    models.Index(
                        condition=models.Q(("live", True)),
                        fields=["user", "entity_type", "id"],
                        name="entities_by_type",
                    ),
                    models.Index(
                        condition=models.Q(("needs_review", True)), fields=["user", "id"], name="entities_to_review"
                    ),
                    models.Index(
                        condition=models.Q(("merged_into__isnull", False)),
                        fields=["user", "merged_into"],
                        name="entities_merged",
                    ),
                    models.Index(
                        condition=models.Q(("deleted_at__isnull", False)),
                        fields=["user", "id"],
                        name="entities_deleted",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Observation",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("id", models.UUIDField()),
                ("entity_id", models.UUIDField()),
                ("entity_type", models.CharField(max_length=64)),
                ("schema_version", models.PositiveIntegerField()),
                ("batch_id", models.UUIDField()),
                ("position", models.PositiveIntegerField()),
                ("source_id", models.UUIDField(null=True)),
                ("run_id", models.UUIDField(null=True)),
                ("source_priority", models.PositiveSmallIntegerField()),
                ("specificity_score", models.FloatField()),
                ("confidence", models.FloatField()),
                ("observed_at", models.DateTimeField()),
                ("created_at", models.DateTimeField()),
                ("actor", models.CharField(max_length=300)),
                ("source_agent_id", models.CharField(max_length=200, null=True)),
                ("reason", models.CharField(max_length=2000, null=True)),
                ("text_hash", models.CharField(max_length=64, null=True)),
                ("anchor", models.CharField(max_length=1000, null=True)),
                ("identity_keys", django.contrib.postgres.fields.ArrayField(base_field=models.UUIDField(), size=None)),
                ("identity_rules", models.IntegerField()),
                ("fields", tenants.fields.ExactJSONField()),
                ("unknown_fields", tenants.fields.ExactJSONField()),
                ("evidence", tenants.fields.ExactJSONField()),
                ("warnings", tenants.fields.ExactJSONField()),
                ("overflow", tenants.fields.ExactJSONField(null=True)),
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
                "db_table": "observations",
                "indexes": [
                    models.Index(fields=["user", "entity_id", "id"], name="observations_by_entity"),
                    models.Index(fields=["user", "batch_id", "position"], name="observations_by_batch"),
                    models.Index(
                        condition=models.Q(("run_id__isnull", True), ("source_id__isnull", False)),
                        fields=["user", "source_id"],
                        name="observations_by_attachment",
                    ),
                ],
            },
        ),
    ]
