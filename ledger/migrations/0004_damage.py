"""Known damage. The operator counts it, and reads its details in each tenant's own scope."""

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

from tenants.guards import isolate


class Migration(migrations.Migration):
    dependencies = [
        ("ledger", "0003_installation"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Damage",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id",
                        "check_name",
                        "key",
                        "kind",
                        "name",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("check_name", models.CharField(max_length=32)),
                ("key", models.CharField(db_collation="C", max_length=36)),
                ("kind", models.CharField(max_length=32)),
                ("name", models.CharField(max_length=100)),
                ("fault", models.CharField(max_length=1000)),
                ("found_at", models.DateTimeField(default=django.utils.timezone.now)),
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
                "db_table": "damage",
            },
        ),
        isolate("damage", writer="SELECT, INSERT, UPDATE, DELETE", operator="SELECT (user_id, kind)"),
    ]
