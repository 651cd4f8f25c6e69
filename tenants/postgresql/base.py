from typing import Any

from django.db.backends.postgresql import base
from psycopg import Connection, sql


class DatabaseWrapper(base.DatabaseWrapper):
    def _configure_role(self, connection: Connection[Any]) -> bool:
        """Django 5.2 borrows a pooled connection to quote the role's name, so a pool could never make its first."""
        if role := self.settings_dict["OPTIONS"].get("assume_role"):
            connection.execute(sql.SQL("SET ROLE {}").format(sql.Identifier(role)))
        return bool(role)
