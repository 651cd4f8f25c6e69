"""Tiers and their limits."""

from typing import Any

from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html

from neotoma.admin.access import operator_name, reading
from neotoma.admin.base import OperatorAdmin
from neotoma.admin.forms import NewTierForm, TierLimitsForm
from neotoma.admin.wording import amount
from neotoma.plurals import counted
from quotas.models import Tier
from quotas.tiers import behind, create_tier, set_tier_limits
from quotas.written import write_limit


class TierAdmin(OperatorAdmin):
    slug, title, noun = "tiers", "Tiers", "tier"
    intro = "A tier's limits hold for each of its tenants that has no override."
    pages = ("add", "change")
    list_display = ("tier", "storage", "runs", "tenants")
    ordering = ("storage_limit_bytes",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return Tier.objects.annotate(tenant_count=Count("usage"))

    @admin.display(description="Tier", ordering="name")
    def tier(self, row: Tier) -> str:
        return row.name

    @admin.display(description="Storage", ordering="storage_limit_bytes")
    def storage(self, row: Tier) -> str:
        return amount(row.storage_limit_bytes, size=True)

    @admin.display(description="Runs a month", ordering="interpretation_limit_month")
    def runs(self, row: Tier) -> str:
        return amount(row.interpretation_limit_month, size=False)

    @admin.display(description="Tenants", ordering="tenant_count")
    def tenants(self, row: Any) -> str:
        return format_html('<a href="/admin/tenants/?tier={}">{}</a>', row.name, f"{row.tenant_count:,}")

    def add_page(self, request: HttpRequest) -> HttpResponse:
        form = NewTierForm(request.POST or None)

        def create() -> HttpResponse:
            tier = create_tier(by=operator_name(request), **form.cleaned_data)
            return self.done(request, f"Created the {tier.name} tier.")

        return self.form_page(request, "form", form, create, title="New tier", button="Create tier")

    def change_page(self, request: HttpRequest, key: str) -> HttpResponse:
        tier = self.find(request, key)
        initial = {
            "storage_limit": write_limit(tier.storage_limit_bytes, size=True),
            "interpretation_limit": write_limit(tier.interpretation_limit_month, size=False),
        }
        form = TierLimitsForm(request.POST or None, initial=initial)

        def save() -> HttpResponse:
            left = set_tier_limits(by=operator_name(request), name=tier.name, **form.changes)
            return self.done(request, f"Saved the limits of {tier.name}. {_still_to_come(left)}".strip())

        with reading():
            notice = _still_to_come(behind(tier).count())
        intro = (
            f"It has {counted(tier.tenant_count, 'tenant')}. Overrides stay as they are. "
            "A lower limit removes nothing; it only refuses more."
        )
        context = {"title": f"The {tier.name} tier", "intro": intro, "notice": notice, "button": "Save limits"}
        return self.form_page(request, "form", form, save, **context)


def _still_to_come(left: int) -> str:
    return f"The scheduler is applying the new limits, with {counted(left, 'tenant')} to go." if left else ""
