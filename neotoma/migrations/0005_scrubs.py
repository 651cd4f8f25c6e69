"""The scrub's place in each tenant."""

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

from tenants.guards import isolate


class Migration(migrations.Migration):
    dependencies = [
        ("neotoma", "0004_webhook_guards"),
        ("tenants", "0002_guards"),
    ]

    operations = [
        migrations.CreateModel(
            name="Scrub",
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
                ("check_name", models.CharField(default="", max_length=32)),
                ("position", models.CharField(default="", max_length=36)),
                ("served_at", models.DateTimeField(null=True)),
                ("finished_at", models.DateTimeField(null=True)),
            ],
            options={
                "db_table": "scrubs",
            },
        ),
        isolate("scrubs", writer="SELECT, INSERT, UPDATE", operator="SELECT (user_id, served_at, finished_at)"),
    ]
