"""What happens around a browser's request. Requests to the API pass straight through."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.contrib.messages.middleware import MessageMiddleware
from django.http import HttpRequest, HttpResponse
from django.utils.functional import SimpleLazyObject

from neotoma.dashboard.browser import is_for_programs, visitor_of
from neotoma.dashboard.errors import explain
from neotoma.faults import as_outage
from tenants.errors import NeotomaError

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


class BrowserMiddleware:
    """Gives pages and the admin `request.user`, messages, the content security policy, and refusals in words."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self._plain = get_response
        self._with_messages: Any = MessageMiddleware(get_response)

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if is_for_programs(request):
            return self._plain(request)
        user: Any = SimpleLazyObject(lambda: visitor.user if (visitor := visitor_of(request)) else AnonymousUser())
        request.user = user
        response: HttpResponse = self._with_messages(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        response.headers.setdefault("Cache-Control", "private, no-store")
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        refusal = error if isinstance(error, NeotomaError) else as_outage(error)
        return explain(request, refusal) if refusal and not is_for_programs(request) else None
