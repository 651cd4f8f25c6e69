"""Row-level security for kept replies. The operator may expire them, and not read them."""

from django.db import migrations

from tenants.guards import bound, isolate


class Migration(migrations.Migration):
    dependencies = [("neotoma", "0001_initial"), ("tenants", "0002_guards")]

    operations = [
        isolate("idempotency_records", writer="SELECT, INSERT, UPDATE, DELETE", operator="SELECT (created_at), DELETE"),
        bound("idempotency_records", "reply"),
    ]
