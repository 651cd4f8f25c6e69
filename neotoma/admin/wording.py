"""Values as the admin's cells and messages show them."""

from uuid import UUID

from django.utils.html import format_html
from django.utils.safestring import SafeString

from neotoma.plurals import counted
from tenants.sizes import readable_size

_SPANS = (("day", 86_400), ("hour", 3_600), ("minute", 60))


def span(seconds: float, *, exact: bool = False) -> str:
    """In the largest unit that it fills twice or, if `exact`, that divides it."""
    whole = max(0, int(seconds))
    fitting = ((unit, size) for unit, size in _SPANS if (whole % size == 0 if exact else whole >= 2 * size))
    unit, size = next(fitting, ("second", 1))
    return counted(whole // size, unit)


def amount(limit: int | None, *, size: bool) -> str:
    if limit is None:
        return "unlimited"
    return readable_size(limit) if size else f"{limit:,}"


def with_note(main: object, note: object) -> SafeString:
    return format_html('{}<span class="note">{}</span>', main, note)


def tenant_link(user_id: UUID, email: str) -> SafeString:
    return format_html('<a class="wrap" href="/admin/tenants/{}/change/">{}</a>', user_id, email)


def code(value: object) -> SafeString:
    return format_html('<span class="mono">{}</span>', value)
