"""Values on their way between PostgreSQL's types and SQLite's."""

import re
from typing import Any

from django.db import connection, models

_TIME = """to_char({} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')"""
_OUTWARDS = {
    "timestamp with time zone": _TIME,
    "boolean": "{}::int",
    "numeric": "{}::float8",
    **dict.fromkeys(("smallint", "integer", "bigint", "double precision", "bytea"), "{}"),
}


def for_file(field: "models.Field[Any, Any]") -> str:
    """SQL for the column's value as the file has it. JSON stays the very text that digests were taken of."""
    kind = _type_of(field)
    return ("to_json({})::text" if kind.endswith("[]") else _OUTWARDS.get(kind, "{}::text")).format(f'"{field.column}"')


def for_database(field: "models.Field[Any, Any]") -> str:
    """SQL for the column's value, given a column of the same name that holds what `as_text` made."""
    kind, text = _type_of(field), f'given."{field.column}"'
    if kind.endswith("[]"):
        return f"CASE WHEN {text} IS NOT NULL THEN ARRAY(SELECT json_array_elements_text({text}::json))::{kind} END"
    return f"{text}::{kind}"


def as_text(value: object) -> str | None:
    if isinstance(value, bytes):
        return f"\\x{value.hex()}"
    return None if value is None else str(value)


def _type_of(field: "models.Field[Any, Any]") -> str:
    """Without its length, because a cast would cut a longer value short where an assignment refuses it."""
    return re.sub(r"\(.*?\)", "", field.db_type(connection) or "")
