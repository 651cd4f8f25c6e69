"""Row-level security for webhooks. The operator sees which are due, and neither their URLs nor their secrets."""

from django.db import migrations

from tenants.guards import isolate, reference


class Migration(migrations.Migration):
    dependencies = [("neotoma", "0003_webhooks")]

    operations = [
        isolate(
            "webhooks",
            writer="SELECT, INSERT, UPDATE, DELETE",
            operator="SELECT (id, user_id, enabled, position, due_at, leased_until)",
        ),
        isolate("webhook_deliveries", writer="SELECT, INSERT, DELETE"),
        reference("webhook_deliveries", "webhook_id", "webhooks"),
    ]
