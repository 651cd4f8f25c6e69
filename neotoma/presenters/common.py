"""Errors, ids and times."""

from datetime import UTC, datetime
from uuid import UUID

from neotoma import shapes
from tenants.errors import NeotomaError


def error(refusal: NeotomaError) -> shapes.Error:
    return {"code": refusal.code.value, "detail": refusal.detail}


def optional_id(value: UUID | None) -> str | None:
    return None if value is None else str(value)


def iso_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def optional_time(moment: datetime | None) -> str | None:
    return None if moment is None else iso_time(moment)
