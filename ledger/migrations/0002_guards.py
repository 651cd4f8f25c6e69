"""The ledger can only grow."""

from django.db import migrations

from tenants.guards import bound, isolate, refuse


class Migration(migrations.Migration):
    dependencies = [("ledger", "0001_initial"), ("tenants", "0002_guards")]

    operations = [
        isolate("events", writer="SELECT, INSERT"),
        refuse("events"),
        bound("events", "payload"),
        # The operator may see how long a chain is, to tell whose long-poll or webhook has something new.
        isolate("ledger_heads", writer="SELECT, INSERT, UPDATE", operator="SELECT (user_id, sequence)"),
        refuse("ledger_heads", "DELETE OR TRUNCATE"),
    ]
