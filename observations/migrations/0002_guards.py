"""Observations are immutable, and no role but the tenant's own can read facts."""

from django.db import migrations

from tenants.guards import bound, isolate, reference, refuse


class Migration(migrations.Migration):
    dependencies = [("observations", "0001_initial"), ("sources", "0002_guards"), ("ledger", "0002_guards")]

    operations = [
        isolate("entity_schemas", writer="SELECT, INSERT"),
        bound("entity_schemas", "json_schema", "identity", "merge_policies"),
        isolate("entities", writer="SELECT, INSERT, UPDATE"),
        reference("entities", "merged_into", "entities"),
        bound("entities", "confirmed_doubts", "fields", "provenance", "warnings", "overflow"),
        isolate("identity_keys", writer="SELECT, INSERT, UPDATE, DELETE"),
        reference("identity_keys", "entity_id", "entities"),
        isolate("observations", writer="SELECT, INSERT"),
        refuse("observations"),
        reference("observations", "entity_id", "entities"),
        reference("observations", "source_id", "sources"),
        bound("observations", "fields", "unknown_fields", "evidence", "warnings", "overflow"),
        isolate("withdrawals", writer="SELECT, INSERT"),
        refuse("withdrawals"),
        reference("withdrawals", "observation_id", "observations"),
        migrations.RunSQL(
            "CREATE INDEX observations_with_unknown_fields ON observations (user_id, entity_type, id) "
            "WHERE unknown_fields::text <> '{}'"
        ),
        migrations.RunSQL(
            "CREATE INDEX events_of_unmerges ON events (user_id, subject_id) WHERE event_type = 'v1.entity.unmerged'"
        ),
    ]
