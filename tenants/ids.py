"""Identifiers."""

from uuid import UUID

from uuid_utils.compat import uuid7


def new_id() -> UUID:
    """Ids sort by creation time, which keeps indexes compact and gives lists their order."""
    return uuid7()
