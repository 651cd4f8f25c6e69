from typing import Any

from django.core.management.base import CommandParser
from django.core.management.commands import migrate
from django.db import connections

from neotoma.migrating import OWNER, connect
from tenants.errors import Code, NeotomaError
from tenants.roles import provide_roles

OLDEST_POSTGRESQL = 15


class Command(migrate.Command):
    """Django's, run as the owner of the tables, after the roles exist, and by one process at a time."""

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.set_defaults(database=OWNER, skip_checks=True)

    def handle(self, *args: Any, **options: Any) -> None:
        owner = connections[OWNER]
        connect(owner)
        with owner.cursor() as cursor:
            cursor.execute("SELECT current_setting('server_version_num')::int, current_setting('server_encoding')")
            version, encoding = cursor.fetchone()
            if version < OLDEST_POSTGRESQL * 10_000 or encoding != "UTF8":
                raise NeotomaError(
                    Code.UNAVAILABLE, f"Neotoma needs a UTF8 database on PostgreSQL {OLDEST_POSTGRESQL} or later."
                )
            cursor.execute("SELECT pg_advisory_lock(hashtext('neotoma'), hashtext('migrate'))")
        try:
            if not (options["plan"] or options["check_unapplied"]):
                provide_roles(owner, owner.settings_dict["SERVING_LOGIN"] or None)
            super().handle(*args, **options | {"database": OWNER})
        finally:
            # Which also releases the lock.
            owner.close()
