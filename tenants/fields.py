"""Column types that Django lacks."""

from typing import Any

import orjson
from django.db import models


class ExactJSONField(models.Field):
    """PostgreSQL's `json`. Unlike `jsonb` it keeps the bytes written: keys stay in order, and digests hold."""

    def db_type(self, connection: object) -> str:
        return "json"

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else orjson.dumps(value).decode()
