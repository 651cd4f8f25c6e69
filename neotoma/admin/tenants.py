"""Tenants, each as its row of usage and limits."""

from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.html import format_html, format_html_join

from neotoma.accounts import create_tenant
from neotoma.admin import tenant_actions as acts
from neotoma.admin.access import acting_on, operator_name
from neotoma.admin.base import OperatorAdmin
from neotoma.admin.forms import NewTenantForm, TenantLimitsForm
from neotoma.admin.inviting import send_invitation, why_not_invite
from neotoma.admin.listing import Choice
from neotoma.admin.usage import AT_A_LIMIT, NEAR_A_LIMIT, UNLIMITED, with_shares
from neotoma.admin.wording import amount, with_note
from neotoma.dashboard.templating import NOTHING, badge, meter, number
from quotas.limits import set_limits
from quotas.models import DEFAULT_TIER
from quotas.tiers import list_tiers
from quotas.usage import rolled_over
from quotas.written import write_limit
from tenants.errors import Code, NeotomaError

_ON_ITS_PAGE = {
    each.__name__: each for each in (acts.recalculate, acts.suspend, acts.reinstate, acts.promote, acts.demote)
}


class TierFilter(Choice):
    title, parameter_name = "Tier", "tier"

    def options(self) -> dict[str, tuple[str, Q]]:
        return {tier.name: (tier.name, Q(tier=tier)) for tier in list_tiers()}


class StatusFilter(Choice):
    title, parameter_name = "Status", "status"

    def options(self) -> dict[str, tuple[str, Q]]:
        return {
            "active": ("Active", Q(user__is_active=True)),
            "suspended": ("Suspended", Q(user__is_active=False)),
            "new": ("Never signed in", Q(user__last_login=None)),
            "operator": ("Operator", Q(user__is_staff=True)),
        }


class LimitFilter(Choice):
    title, parameter_name = "Limits", "limits"

    def options(self) -> dict[str, tuple[str, Q]]:
        return {
            "reached": ("Reached", AT_A_LIMIT),
            "near": ("80% or more used", NEAR_A_LIMIT),
            "overridden": ("Overridden", Q(storage_limit_overridden=True) | Q(interpretation_limit_overridden=True)),
        }


class TenantAdmin(OperatorAdmin):
    slug, title, noun = "tenants", "Tenants", "tenant"
    intro = "Every account, with its usage against its limits. Runs are those of this month, in UTC."
    pages = ("add", "change")
    list_display = ("email", "on_tier", "storage", "storage_full", "runs", "runs_full", "sources", "created")
    list_filter = (TierFilter, StatusFilter, LimitFilter)
    search_fields, id_fields, search_help_text = ("user__email",), ("pk",), "Email or tenant id"
    ordering = ("-user__created_at",)
    actions = (acts.change_tier, acts.recalculate, acts.reinstate, acts.suspend)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return with_shares().select_related("user").defer("user__password")

    def name_of(self, row: Any) -> str:
        return str(row.user.email)

    @admin.display(description="Tenant", ordering="user__email")
    def email(self, row: Any) -> str:
        marks = [badge("suspended")] * (not row.user.is_active) + [badge("operator", tone="info")] * row.user.is_staff
        return format_html("{}{}", row.user.email, format_html_join("", " {}", zip(marks)))

    @admin.display(description="Tier", ordering="tier_id")
    def on_tier(self, row: Any) -> str:
        overridden = row.storage_limit_overridden or row.interpretation_limit_overridden
        return with_note(row.tier_id, "overridden") if overridden else str(row.tier_id)

    @admin.display(description="Storage", ordering="bytes_used")
    def storage(self, row: Any) -> str:
        return with_note(amount(row.bytes_used, size=True), f"of {amount(row.storage_limit_bytes, size=True)}")

    @admin.display(description="Storage used", ordering="storage_share")
    def storage_full(self, row: Any) -> str:
        return _gauge("Storage", row.storage_share, row.bytes_used, row.storage_limit_bytes)

    @admin.display(description="Runs", ordering="runs_used")
    def runs(self, row: Any) -> str:
        return with_note(number(row.runs_used), f"of {amount(row.interpretation_limit_month, size=False)}")

    @admin.display(description="Runs used", ordering="run_share")
    def runs_full(self, row: Any) -> str:
        return _gauge("Runs", row.run_share, row.runs_used, row.interpretation_limit_month)

    @admin.display(description="Sources", ordering="total_sources")
    def sources(self, row: Any) -> str:
        return number(row.total_sources)

    @admin.display(description="Created", ordering="user__created_at")
    def created(self, row: Any) -> str:
        return format_html(
            '<time title="{}">{}</time>', f"{row.user.created_at:%H:%M} UTC", f"{row.user.created_at:%Y-%m-%d}"
        )

    def add_page(self, request: HttpRequest) -> HttpResponse:
        form = NewTenantForm(request.POST or None, initial={"tier": DEFAULT_TIER, "invite": True})

        def create() -> HttpResponse:
            inviting = form.cleaned_data.pop("invite")
            user_id = create_tenant(**form.cleaned_data, by=operator_name(request)).user_id
            if inviting:
                return send_invitation(self, request, self.find(request, str(user_id)))
            return self.done(request, "Created the tenant.", f"{user_id}/change/")

        return self.form_page(request, "form", form, create, title="New tenant", button="Create tenant")

    def change_page(self, request: HttpRequest, key: str) -> HttpResponse:
        tenant = self.find(request, key)
        if "action" in request.POST:
            return self._act_on(request, tenant, request.POST["action"])
        overrides = {
            "storage_limit": tenant.storage_limit_overridden and write_limit(tenant.storage_limit_bytes, size=True),
            "interpretation_limit": tenant.interpretation_limit_overridden
            and write_limit(tenant.interpretation_limit_month, size=False),
        }
        initial = {"tier": tenant.tier_id} | {name: text for name, text in overrides.items() if text}
        form = TenantLimitsForm(request.POST or None, initial=initial)

        def save() -> HttpResponse:
            if form.changes:
                set_limits(actor=acting_on(request, tenant.pk), **form.changes)
            return self.done(
                request, "Saved the limits." if form.changes else "Nothing changed.", f"{tenant.pk}/change/"
            )

        context = {"title": tenant.user.email, "tenant": tenant, "no_invitation": why_not_invite(tenant)}
        return self.form_page(request, "tenant", form, save, usage=rolled_over(tenant), **context)

    def _act_on(self, request: HttpRequest, tenant: Any, action: str) -> HttpResponse:
        if action == "invite":
            return send_invitation(self, request, tenant)
        if action not in _ON_ITS_PAGE:
            raise NeotomaError(Code.INVALID_REQUEST, "There is no such action. Reload the page and try again.")
        asking = _ON_ITS_PAGE[action](self, request, self.get_queryset(request).filter(pk=tenant.pk))
        return asking or HttpResponseRedirect(request.path, status=303)


def _gauge(title: str, share: float, used: int, limit: int | None) -> str:
    if share == UNLIMITED:
        return format_html('<span class="muted">{}</span>', NOTHING)
    shown = meter(title, used, limit)
    # Rounded down, so that 100% means that the limit is reached.
    percent = ">999" if share >= 10 else 100 * used // limit if limit else 100
    bar = '<span class="gauge"><progress class="{}" max="100" value="{}" aria-label="{}"></progress>{}%</span>'
    return format_html(bar, shown["tone"], shown["percent"], title, percent)
