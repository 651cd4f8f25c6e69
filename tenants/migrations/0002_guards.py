"""Row-level security for accounts, and what every later guard relies on."""

from django.db import migrations

from tenants.guards import isolate, share


class Migration(migrations.Migration):
    dependencies = [("tenants", "0001_initial")]

    operations = [
        migrations.RunSQL(
            [
                """CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
                   BEGIN
                       RAISE EXCEPTION USING ERRCODE = 'insufficient_privilege',
                           MESSAGE = TG_OP || ' is not allowed on ' || TG_TABLE_NAME;
                   END $$"""
            ]
        ),
        share("django_migrations"),
        isolate("users", column="id", writer="SELECT, INSERT, UPDATE", operator="SELECT"),
        isolate("tokens", writer="SELECT, INSERT, UPDATE (revoked_at, name)", operator="SELECT"),
    ]
