"""The installation's ledger. Only the operator's scope reaches it, and it can only grow."""

import django.utils.timezone
from django.db import migrations, models

import tenants.ids
from tenants.guards import refuse
from tenants.roles import OPERATOR


class Migration(migrations.Migration):
    dependencies = [("ledger", "0002_guards")]

    operations = [
        migrations.CreateModel(
            name="InstallationEvent",
            fields=[
                ("id", models.UUIDField(default=tenants.ids.new_id, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("event_type", models.CharField(max_length=100)),
                ("subject", models.CharField(max_length=50)),
                ("actor", models.CharField(max_length=300)),
                ("trace_id", models.CharField(max_length=32)),
                ("before", models.JSONField()),
                ("after", models.JSONField()),
            ],
            options={"db_table": "installation_events"},
        ),
        migrations.RunSQL(f"GRANT SELECT, INSERT ON installation_events TO {OPERATOR}"),
        refuse("installation_events"),
    ]
