"""Column types and lookups that Django lacks."""

from typing import Any

import orjson
from django.db import models


class ExactJSONField(models.Field):
    """PostgreSQL's `json`. Unlike `jsonb` it keeps the bytes written: keys stay in order, and digests hold."""

    def db_type(self, connection: object) -> str:
        return "json"

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else orjson.dumps(value).decode()


@models.UUIDField.register_lookup
class Among(models.Lookup):
    """`in` for hundreds of ids. Told their number, a planner that takes the tenant for small reads all of its rows."""

    lookup_name = "among"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        column, parameters = self.process_lhs(compiler, connection)
        return f"{column} = ANY (ARRAY(SELECT unnest(%s::uuid[])))", (*parameters, [str(each) for each in self.rhs])
