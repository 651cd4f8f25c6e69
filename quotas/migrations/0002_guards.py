"""The three tiers, and row-level security for usage."""

from django.db import migrations

from tenants.guards import isolate, share


class Migration(migrations.Migration):
    dependencies = [("quotas", "0001_initial"), ("tenants", "0002_guards")]

    operations = [
        share("tiers", operator="SELECT, INSERT, UPDATE (storage_limit_bytes, interpretation_limit_month)"),
        isolate("storage_usage", writer="SELECT, INSERT, UPDATE", operator="SELECT"),
        migrations.RunSQL(
            f"""INSERT INTO tiers (name, storage_limit_bytes, interpretation_limit_month)
                VALUES ('free', {1024**3}, 100), ('pro', {50 * 1024**3}, 1000), ('enterprise', NULL, NULL)"""
        ),
    ]
