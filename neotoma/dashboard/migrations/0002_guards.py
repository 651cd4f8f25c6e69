"""Row-level security for sessions and links. Their secrets name the tenant, so the operator needs no right to them."""

from django.db import migrations

from tenants.guards import isolate


class Migration(migrations.Migration):
    dependencies = [("dashboard", "0001_initial"), ("tenants", "0002_guards")]

    operations = [
        isolate("browser_sessions", writer="SELECT, INSERT, DELETE"),
        isolate("one_time_links", writer="SELECT, INSERT, DELETE"),
    ]
