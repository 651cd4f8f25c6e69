"""The installation's ledger, which can only be read."""

from typing import Any

from django.contrib import admin
from django.db.models import Case, CharField, OuterRef, QuerySet, Subquery, UUIDField, When
from django.db.models.functions import Cast, Substr
from django.http import HttpRequest
from django.utils.html import format_html_join

from ledger.installation import Change
from ledger.models import InstallationEvent
from neotoma.admin.access import ACTOR_PREFIX
from neotoma.admin.base import OperatorAdmin
from neotoma.admin.wording import amount, span, with_note
from neotoma.dashboard.templating import when
from tenants.models import User

_KINDS = {
    Change.TIER_CREATED: "New tier",
    Change.TIER_LIMITS_SET: "Tier",
    Change.RETENTION_DURATION_SET: "Retention class",
}
_LABELS = {
    "storage_limit_bytes": "Storage",
    "interpretation_limit_month": "Runs a month",
    "duration_seconds": "Kept for",
}


class ChangeAdmin(OperatorAdmin):
    slug, title, noun = "changes", "Changes", "change"
    intro = "Who changed a tier or a retention class. A change to one tenant is in that tenant's own ledger."
    when_empty = "The tiers and the retention classes are as they were installed."
    list_display = ("what", "difference", "by", "time")
    list_display_links = None
    ordering = ("-created_at",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        named = When(actor__startswith=ACTOR_PREFIX, then=Cast(Substr("actor", len(ACTOR_PREFIX) + 1), UUIDField()))
        email = Subquery(User.objects.filter(id=OuterRef("operator_id")).values("email"), CharField())
        return InstallationEvent.objects.annotate(operator_id=Case(named), email=email)

    @admin.display(description="What", ordering="subject")
    def what(self, row: InstallationEvent) -> str:
        return with_note(row.subject, _KINDS[Change(row.event_type)])

    @admin.display(description="Change")
    def difference(self, row: InstallationEvent) -> str:
        lines = [
            (label, " → ".join(_shown(key, values[key]) for values in (row.before, row.after) if key in values))
            for key, label in _LABELS.items()
            if key in row.after and (key, row.after[key]) not in row.before.items()
        ]
        return format_html_join("", '<div><span class="muted">{}</span> {}</div>', lines)

    @admin.display(description="By")
    def by(self, row: Any) -> str:
        return str(row.email or "Command line")

    @admin.display(description="When", ordering="created_at")
    def time(self, row: InstallationEvent) -> str:
        return when(row.created_at)


def _shown(key: str, value: int | None) -> str:
    if key == "duration_seconds":
        return "forever" if value is None else span(value, exact=True)
    return amount(value, size=key == "storage_limit_bytes")
