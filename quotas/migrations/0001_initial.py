import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Tier",
            fields=[
                ("name", models.CharField(max_length=50, primary_key=True, serialize=False)),
                ("storage_limit_bytes", models.PositiveBigIntegerField(null=True)),
                ("interpretation_limit_month", models.PositiveIntegerField(null=True)),
            ],
            options={
                "db_table": "tiers",
            },
        ),
        migrations.CreateModel(
            name="Usage",
            fields=[
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("total_bytes", models.PositiveBigIntegerField(default=0)),
                ("total_sources", models.PositiveBigIntegerField(default=0)),
                ("reserved_bytes", models.PositiveBigIntegerField(default=0)),
                ("storage_limit_bytes", models.PositiveBigIntegerField(null=True)),
                ("storage_limit_overridden", models.BooleanField(default=False)),
                ("interpretation_count_month", models.PositiveIntegerField(default=0)),
                ("interpretation_limit_month", models.PositiveIntegerField(null=True)),
                ("interpretation_limit_overridden", models.BooleanField(default=False)),
                ("input_tokens_month", models.PositiveBigIntegerField(default=0)),
                ("output_tokens_month", models.PositiveBigIntegerField(default=0)),
                ("input_tokens_total", models.PositiveBigIntegerField(default=0)),
                ("output_tokens_total", models.PositiveBigIntegerField(default=0)),
                ("billing_month", models.CharField(max_length=7)),
                ("last_calculated", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "tier",
                    models.ForeignKey(db_column="tier", on_delete=django.db.models.deletion.PROTECT, to="quotas.tier"),
                ),
            ],
            options={
                "db_table": "storage_usage",
                "indexes": [models.Index(fields=["last_calculated"], name="usage_by_age")],
            },
        ),
    ]
