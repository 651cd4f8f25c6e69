"""What an operator can do to tenants, from the list or from one tenant's page."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.db.models import QuerySet
from django.forms import Form
from django.http import HttpRequest, HttpResponse

from interpretation.reconciling import reconcile_usage
from neotoma import standing
from neotoma.admin.access import reading
from neotoma.admin.base import OperatorAdmin
from neotoma.admin.bulk import MOST_ROWS, for_each
from neotoma.admin.forms import ChooseTierForm
from neotoma.plurals import counted
from quotas.limits import set_limits
from quotas.models import Usage
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor

_NAMED = 10


@admin.action(description="Change tier")
def change_tier(tenants: OperatorAdmin, request: HttpRequest, rows: QuerySet[Usage]) -> HttpResponse | None:
    form = ChooseTierForm(request.POST if "confirmed" in request.POST else None)
    if not form.is_valid():
        return _ask(
            tenants, request, rows, "Move {} to a tier", "Overrides stay, and a lower limit removes nothing.", form
        )
    tier = form.cleaned_data["tier"]

    def move(actor: Actor, row: Usage) -> object:
        return row.tier_id != tier and set_limits(actor=actor, tier=tier)

    for_each(request, rows, move, noun="tenant", did=f"Moved {{}} to {tier}.", spared="{} had that tier already.")
    return None


@admin.action(description="Recalculate usage")
def recalculate(tenants: OperatorAdmin, request: HttpRequest, rows: QuerySet[Usage]) -> None:
    did, spared = "Corrected the usage of {}.", "The usage of {} was right."
    for_each(request, rows, lambda actor, _: reconcile_usage(actor=actor), noun="tenant", did=did, spared=spared)


@admin.action(description="Suspend")
def suspend(tenants: OperatorAdmin, request: HttpRequest, rows: QuerySet[Usage]) -> HttpResponse | None:
    if "confirmed" not in request.POST:
        effect = (
            "A suspended tenant is signed out, its tokens are refused and its webhooks rest. "
            "Nothing is removed, and you can reinstate it at any time."
        )
        return _ask(tenants, request, rows, "Suspend {}", effect)

    def shut_out(actor: Actor, _: Usage) -> bool:
        return standing.suspend_tenant(actor=_other_than_oneself(request, actor))

    for_each(request, rows, shut_out, noun="tenant", did="Suspended {}.", spared="{} had been suspended before.")
    return None


@admin.action(description="Reinstate")
def reinstate(tenants: OperatorAdmin, request: HttpRequest, rows: QuerySet[Usage]) -> None:
    did, spared = "Reinstated {}.", "{} had not been suspended."
    for_each(
        request, rows, lambda actor, _: standing.reinstate_tenant(actor=actor), noun="tenant", did=did, spared=spared
    )


def promote(tenants: OperatorAdmin, request: HttpRequest, rows: QuerySet[Usage]) -> HttpResponse | None:
    if "confirmed" not in request.POST:
        return _ask(tenants, request, rows, "Make {} an operator", "An operator can do all that you can do here.")
    did, spared = "Made {} an operator.", "{} had operator rights already."
    for_each(
        request,
        rows,
        lambda actor, _: standing.set_staff(actor=actor, staff=True),
        noun="tenant",
        did=did,
        spared=spared,
    )
    return None


def demote(tenants: OperatorAdmin, request: HttpRequest, rows: QuerySet[Usage]) -> None:
    def take_rights(actor: Actor, _: Usage) -> bool:
        return standing.set_staff(actor=_other_than_oneself(request, actor), staff=False)

    for_each(
        request,
        rows,
        take_rights,
        noun="tenant",
        did="Took operator rights from {}.",
        spared="{} had no operator rights.",
    )


def _other_than_oneself(request: HttpRequest, actor: Actor) -> Actor:
    if actor.user_id == request.user.pk:
        raise NeotomaError(Code.INVALID_REQUEST, "You would lock yourself out. Ask another operator to do it.")
    return actor


def _ask(
    tenants: OperatorAdmin, request: HttpRequest, rows: QuerySet[Any], title: str, effect: str, form: Form | None = None
) -> HttpResponse:
    """A page that sends the same action again, confirmed."""
    with reading():
        count, emails = rows.count(), list(rows.values_list("user__email", flat=True)[:_NAMED])
    kept = ("action", "select_across", ACTION_CHECKBOX_NAME)
    return tenants.admin_site.page(
        request,
        "confirm",
        admin=tenants,
        title=title.format(counted(count, "tenant")),
        effect=effect,
        form=form,
        most_rows=count > MOST_ROWS and MOST_ROWS,
        emails=emails,
        unnamed=count - len(emails),
        selection=[(name, value) for name in kept for value in request.POST.getlist(name)],
    )
