"""What a browser's request carries: its cookies, its address, and the proof that one of our own pages sent it."""

from copy import copy
from ipaddress import ip_network

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import CsrfViewMiddleware, rotate_token

from neotoma.dashboard.access.sessions import Visitor, end_sessions, find_visitor

_VISITOR = "neotoma.visitor"
_FOR_PROGRAMS = {"v1", "mcp", "health", "ready", "metrics", "openapi.json", "schemas", ".well-known"}


def is_for_programs(request: HttpRequest) -> bool:
    return request.path_info[1:].partition("/")[0] in _FOR_PROGRAMS


def is_htmx(request: HttpRequest) -> bool:
    """Whether a part of a page is wanted. Going back in the history wants a whole one."""
    return "HTTP_HX_REQUEST" in request.META and "HTTP_HX_HISTORY_RESTORE_REQUEST" not in request.META


def visitor_of(request: HttpRequest) -> Visitor | None:
    """Looked up once a request, and only if asked for."""
    if _VISITOR not in request.META:
        # Set first, so that the page about a failed look-up does not try again.
        request.META[_VISITOR] = None
        if found := find_visitor(request.COOKIES.get(settings.SESSION_COOKIE_NAME, "")):
            request.META |= {_VISITOR: found, "neotoma.user_id": str(found.user.id)}
    visitor: Visitor | None = request.META[_VISITOR]
    return visitor


def replace_session(request: HttpRequest, response: HttpResponse, secret: str | None) -> HttpResponse:
    """End the browser's session, and give it the one that `secret` opens, if any."""
    if visitor := visitor_of(request):
        end_sessions(actor=visitor.actor, only=visitor.session_id)
    rotate_token(request)
    response.set_cookie(
        settings.SESSION_COOKIE_NAME,
        secret or "",
        max_age=settings.SESSION_COOKIE_AGE if secret else 0,
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )
    return response


def has_csrf_header(request: HttpRequest) -> bool:
    """Django's whole check, without touching the body: for a POST it would buffer an upload to look for a field."""
    bodiless = copy(request)
    bodiless.method = "PUT"

    def no_view(request: HttpRequest) -> HttpResponse:
        return HttpResponse()

    return CsrfViewMiddleware(no_view).process_view(bodiless, no_view, (), {}) is None


def client_of(request: HttpRequest) -> str:
    """The address that attempts are counted against. One subscriber has a whole IPv6 /64."""
    forwarded = request.META.get("HTTP_X_FORWARDED_FOR") if settings.SECURE_PROXY_SSL_HEADER else None
    # Only the last entry was written by our own proxy.
    address = (forwarded or request.META.get("REMOTE_ADDR", "")).rpartition(",")[2].strip().removeprefix("::ffff:")
    try:
        return str(ip_network(f"{address}/{64 if ':' in address else 32}", strict=False))
    except ValueError:
        return "unknown"


def site_of(request: HttpRequest) -> str:
    """The start of a link that leaves the browser."""
    return settings.PUBLIC_URL or request.build_absolute_uri("/").rstrip("/")
