"""The filters and tags that every template has without loading them."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from django import template
from django.forms import BoundField
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from tenants.sizes import readable_size

register = template.Library()

NOTHING = "—"
_TONES = {
    "success": ("completed", "done", "uploaded", "stored", "current", "active", "finalized", "confirmed"),
    "info": ("running", "reading", "uploading", "shadow"),
    "warning": ("pending", "waiting", "paused", "needs_review", "partial", "held"),
    "error": ("failed", "suspended", "purged"),
}
_TONE_OF = {state: tone for tone, states in _TONES.items() for state in states}


@register.filter
def size(byte_count: int | None) -> str:
    """To one decimal, since many read "2.123" as thousands."""
    if not isinstance(byte_count, int):
        return NOTHING
    amount, unit = readable_size(byte_count).split()
    return "1 byte" if byte_count == 1 else f"{round(float(amount), 1):g} {unit}"


@register.filter
def number(count: float | None) -> str:
    return f"{count:,}" if isinstance(count, int | float) else NOTHING


@register.filter
def when(moment: datetime | str | None) -> str:
    """A time or its ISO text. It is written in UTC, and the browser puts it into its own zone."""
    if not moment:
        return NOTHING
    time = (datetime.fromisoformat(moment) if isinstance(moment, str) else moment).astimezone(UTC)
    return format_html('<time datetime="{}">{}</time>', time.isoformat(), f"{time:%Y-%m-%d %H:%M} UTC")


@register.filter
def value(held: object) -> str:
    """A field's value on one line. Text is shown exactly as it is."""
    match held:
        case None | "" | [] | ():
            return NOTHING
        case bool():
            return "Yes" if held else "No"
        case Mapping():
            return ", ".join(f"{key}: {value(item)}" for key, item in held.items()) or NOTHING
        case list() | tuple():
            return ("; " if isinstance(held[0], Mapping) else ", ").join(map(value, held))
    return str(held)


@register.filter
def as_json(held: object) -> str:
    return json.dumps(held, indent=2, ensure_ascii=False, default=str)


@register.filter
def label(name: object) -> str:
    """`issue_date` as "Issue date"."""
    words = str(name).replace("_", " ")
    return words[:1].upper() + words[1:]


@register.filter
def prose(message: object) -> SafeString:
    """An error's detail, with what it has in backticks set as code."""
    return mark_safe(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(message)))


@register.simple_tag
def icon(name: str) -> SafeString:
    sprite = static("dashboard/icons.svg")
    return format_html('<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', sprite, name)


@register.simple_tag
def badge(state: str, text: str = "", tone: str = "") -> SafeString:
    return format_html('<span class="badge {}">{}</span>', tone or _TONE_OF.get(state, ""), text or label(state))


@register.inclusion_tag("dashboard/parts/meter.html")
def meter(title: str, used: int, limit: int | None, unit: str = "") -> dict[str, object]:
    """A `limit` of None is unlimited. The `unit` "bytes" shows sizes."""
    show = size if unit == "bytes" else number
    share = 0 if limit is None else min(1, used / limit) if limit else 1
    return {
        "title": title,
        "amount": f"{show(used)} of {'unlimited' if limit is None else show(limit)}",
        "percent": round(100 * share, 1),
        "tone": "error" if share == 1 else "warning" if share >= 0.8 else "",
    }


@register.inclusion_tag("dashboard/parts/field.html")
def field(bound: BoundField) -> dict[str, object]:
    return {"field": bound}


@register.inclusion_tag("dashboard/parts/paging.html", takes_context=True)
def paging(context: Any, next_cursor: str | None) -> dict[str, object]:
    """Links that keep the page's filters."""
    request = context["request"]
    query = request.GET.copy()
    first = f"{request.path}?{query.urlencode()}" if query.pop("cursor", None) else None
    query["cursor"] = next_cursor
    return {"first": first, "next": f"{request.path}?{query.urlencode()}" if next_cursor else None}


@register.simple_block_tag
def empty(content: str, title: str, icon: str = "file") -> SafeString:
    return render_to_string("dashboard/parts/empty.html", {"content": content, "title": title, "name": icon})


@register.simple_block_tag
def dialog(content: str, id: str, title: str) -> SafeString:
    """A button with `data-open="ID"` opens it, and one inside it with `data-close` closes it."""
    return render_to_string("dashboard/parts/dialog.html", {"content": content, "id": id, "title": title})
