"""Refusals and faults as a person reads them. Programs get problem+json, whatever the route."""

import logging
import sys

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import reswap, trigger_client_event

from ledger.tracing import current_span
from neotoma.api import problems
from neotoma.dashboard.browser import is_for_programs, is_htmx
from tenants.errors import Code, NeotomaError
from tenants.storable import clean_text

logger = logging.getLogger(__name__)

_TITLES = {
    403: "Not allowed",
    404: "Not found",
    409: "Not possible right now",
    410: "No longer here",
    429: "A limit was reached",
    500: "Something went wrong",
    503: "Briefly unavailable",
}
_QUOTAS = (Code.STORAGE_QUOTA_EXCEEDED, Code.INTERPRETATION_QUOTA_EXCEEDED)


def status_of(error: NeotomaError) -> int:
    return problems.STATUSES.get(error.code, 500)


def explain(request: HttpRequest, error: NeotomaError) -> HttpResponse:
    """A toast for htmx, a message on the page that a form was sent from, and otherwise a page of its own."""
    status, detail = status_of(error), clean_text(error.detail)
    link = {"href": "/usage", "text": "See your usage"} if error.code in _QUOTAS else None
    if is_htmx(request):
        toast = {"message": detail, "tone": "error", "link": link}
        return trigger_client_event(reswap(HttpResponse(status=status), "none"), "toast", toast)
    if request.method == "POST" and status not in (403, 404, 500) and (origin := previous_page(request)):
        messages.error(request, detail, extra_tags="quota" if link else "", fail_silently=True)
        return HttpResponseRedirect(origin, status=303)
    span = current_span()
    context = {
        "title": _TITLES.get(status, "That did not work"),
        "status": status,
        "detail": detail,
        "link": link,
        "trace_id": span.trace_id if span and status >= 500 else None,
    }
    return render(request, "dashboard/error.html", context, status=status)


def previous_page(request: HttpRequest) -> str | None:
    return own_url(request, request.META.get("HTTP_REFERER"))


def own_url(request: HttpRequest, url: str | None) -> str | None:
    """`url`, if it is safe to send a browser there."""
    safe = url_has_allowed_host_and_scheme(url, request.get_host(), request.is_secure())
    return url if safe and url and url.isprintable() and len(url) < 2000 else None


def bad_request(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    detail = "The request is malformed or too large. Go back and try again."
    return _for_a_person(request, Code.INVALID_REQUEST, detail) or problems.bad_request(request)


def forbidden(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return _refuse(request, "Your account may not open this. Sign in with another, or ask the operator.")


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return _refuse(request, "This form is out of date, or cookies are blocked. Reload its page and try again.")


def not_found(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    detail = "There is no page at this address. Check it, or start again from your sources."
    return _for_a_person(request, Code.NOT_FOUND, detail) or problems.not_found(request)


def server_error(request: HttpRequest) -> HttpResponse:
    logger.error("A request ran into a fault", exc_info=sys.exception())
    detail = "This is a fault of ours. Try again, and tell the operator if it goes on."
    return _for_a_person(request, Code.SYSTEM_ERROR, detail) or problems.server_error(request)


def _refuse(request: HttpRequest, detail: str) -> HttpResponse:
    return _for_a_person(request, Code.FORBIDDEN, detail) or problems.problem(NeotomaError(Code.FORBIDDEN, detail))


def _for_a_person(request: HttpRequest, code: Code, detail: str) -> HttpResponse | None:
    if is_for_programs(request) or not (is_htmx(request) or "text/html" in request.META.get("HTTP_ACCEPT", "")):
        return None
    return explain(request, NeotomaError(code, detail))
