"""Inviting a tenant. Whoever holds the link can sign in, so the operator sees it only while the account is unused."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from neotoma.admin.access import acting_on, reading
from neotoma.admin.base import OperatorAdmin
from neotoma.dashboard.access.mail import invite
from neotoma.dashboard.browser import site_of
from quotas.models import Usage
from tenants.errors import Code, NeotomaError
from tenants.models import Token


def why_not_invite(tenant: Usage) -> str | None:
    if not tenant.user.is_active:
        return "This account is suspended. Reinstate it first."
    if tenant.user.last_login:
        return "This tenant has signed in before, and can reset its password."
    if not settings.SENDS_MAIL and _in_use(tenant):
        return _kept_back("This server sends no mail")
    return None


def send_invitation(tenants: OperatorAdmin, request: HttpRequest, tenant: Usage) -> HttpResponse:
    if reason := why_not_invite(tenant):
        raise NeotomaError(Code.INVALID_REQUEST, reason)
    link, mailed = invite(actor=acting_on(request, tenant.pk), site=site_of(request))
    if mailed:
        return tenants.done(request, f"Mailed an invitation to {tenant.user.email}.", f"{tenant.pk}/change/")
    if _in_use(tenant):
        raise NeotomaError(Code.UNAVAILABLE, _kept_back("The mail could not be sent"))
    context = {"admin": tenants, "tenant": tenant, "link": link, "mail_failed": settings.SENDS_MAIL}
    return tenants.admin_site.page(request, "invitation", status=200, title="Pass the invitation on", **context)


def _in_use(tenant: Usage) -> bool:
    with reading():
        return tenant.total_sources > 0 or Token.objects.filter(user_id=tenant.pk).exists()


def _kept_back(cause: str) -> str:
    return (
        f"{cause}, and the link to an account that is in use is not shown here. "
        "On the server, `neotoma tenant link --reset EMAIL` prints one."
    )
