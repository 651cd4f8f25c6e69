"""Reading ids and times from an address, and writing the address of a nearby view."""

from datetime import UTC, datetime
from urllib.parse import urlencode
from uuid import UUID

from django.http import QueryDict

from tenants.errors import Code, NeotomaError


def ids_in(data: QueryDict, name: str) -> list[UUID]:
    try:
        return list(dict.fromkeys(UUID(each) for each in data.getlist(name) if each))
    except ValueError:
        raise NeotomaError(Code.INVALID_REQUEST, f"`{name}` in this address is not an id.") from None


def id_in(data: QueryDict, name: str) -> UUID | None:
    return next(iter(ids_in(data, name)), None)


def time_in(data: QueryDict, name: str) -> datetime | None:
    """One without a zone is in UTC."""
    if not (text := data.get(name)):
        return None
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise NeotomaError(Code.INVALID_REQUEST, f"`{name}` must be a time such as 2025-12-31T14:30:00Z.") from None


def address(path: str, query: dict[str, object]) -> str:
    """Parameters that are None or empty are left out."""
    encoded = urlencode({name: value for name, value in query.items() if value not in (None, "")}, doseq=True)
    return f"{path}?{encoded}" if encoded else path
