import django.contrib.postgres.fields
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import tenants.ids


class Migration(migrations.Migration):
    dependencies = [
        ("neotoma", "0002_guards"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "webhook_id", "number", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("webhook_id", models.UUIDField()),
                ("number", models.PositiveBigIntegerField()),
                ("sequence", models.PositiveBigIntegerField()),
                ("event_type", models.CharField(max_length=100)),
                ("attempt", models.PositiveIntegerField()),
                ("status_code", models.PositiveSmallIntegerField(null=True)),
                ("error", models.CharField(max_length=500, null=True)),
                ("duration_ms", models.PositiveIntegerField()),
                ("created_at", models.DateTimeField()),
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
                "db_table": "webhook_deliveries",
            },
        ),
        migrations.CreateModel(
            name="Webhook",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("url", models.CharField(max_length=2000)),
                ("description", models.CharField(default="", max_length=500)),
                (
                    "event_types",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=100), default=list, size=None
                    ),
                ),
                ("secret", models.CharField(max_length=100)),
                ("previous_secret", models.CharField(max_length=100, null=True)),
                ("rotated_at", models.DateTimeField(null=True)),
                ("enabled", models.BooleanField(default=True)),
                ("disabled_reason", models.CharField(max_length=32, null=True)),
                ("position", models.PositiveBigIntegerField()),
                ("failures", models.PositiveIntegerField(default=0)),
                ("attempts", models.PositiveBigIntegerField(default=0)),
                ("revision", models.PositiveIntegerField(default=0)),
                ("due_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("leased_until", models.DateTimeField(null=True)),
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
                "db_table": "webhooks",
                "indexes": [
                    models.Index(condition=models.Q(("enabled", True)), fields=["due_at"], name="webhooks_by_due_time")
                ],
                "constraints": [models.UniqueConstraint(fields=("user", "id"), name="webhooks_user_id_key")],
            },
        ),
    ]
