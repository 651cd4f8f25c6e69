"""Identifiers."""

from uuid import UUID

import uuid_utils
from uuid_utils.compat import uuid7


def new_id() -> UUID:
    """Ids sort by creation time, which keeps indexes compact and gives lists their order."""
    return uuid7()


def new_id_text() -> str:
    """For bulk writes, where making a UUID object would cost more than the id."""
    return str(uuid_utils.uuid7())
