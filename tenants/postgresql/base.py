from typing import Any

from django.db.backends.postgresql import base
from psycopg import Connection, sql

from tenants.postgresql.text_arrays import TextArray, TextArrayDumper


class DatabaseWrapper(base.DatabaseWrapper):
    def get_connection_params(self) -> dict[str, Any]:
        parameters = super().get_connection_params()
        parameters["context"].register_dumper(TextArray, TextArrayDumper)
        return parameters

    def _configure_role(self, connection: Connection[Any]) -> bool:
        """Django 5.2 borrows a pooled connection to quote the role's name, so a pool could never make its first."""
        if role := self.settings_dict["OPTIONS"].get("assume_role"):
            connection.execute(sql.SQL("SET ROLE {}").format(sql.Identifier(role)))
        return bool(role)
