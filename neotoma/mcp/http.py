"""`/mcp`: who may call it. This is a URL configuration of its own, which `neotoma.wsgi` picks for that path."""

from typing import Any

import orjson
from django.conf import settings
from django.http import HttpResponse
from django.http.request import split_domain_port, validate_host
from django.urls import path
from rest_framework.request import Request

from neotoma.api import rate_limit
from neotoma.api.base import PublicView
from neotoma.api.bodies import small_body
from neotoma.urls import handler400, handler404, handler500
from tenants.errors import Code, NeotomaError
from tenants.tokens import authenticate

__all__ = ["handler400", "handler404", "handler500", "urlpatterns"]

# From the range that JSON-RPC leaves to servers.
_REFUSED = -32000


class McpView(PublicView):
    """There are no sessions and no streams, so any web process can answer any request, and only POST is needed."""

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        """Unlike a REST route, it lets a read token POST. A tool that writes refuses that token itself."""
        scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise NeotomaError(Code.UNAUTHENTICATED, "Set the header `Authorization: Bearer TOKEN` in the MCP client.")
        bearer = authenticate(secret.strip())
        self._actor = bearer.actor
        request.META["neotoma.user_id"] = str(bearer.actor.user_id)
        rate_limit.admit(bearer.token_id)
        if "Origin" in request.headers and not _is_ours(request.headers["Origin"]):
            raise NeotomaError(Code.FORBIDDEN, "Pages of other sites may not call /mcp. See NEOTOMA_ALLOWED_HOSTS.")

    def handle_exception(self, exc: Exception) -> Any:
        """Also a JSON-RPC error, since clients show their users no other kind of body."""
        response = super().handle_exception(exc)
        problem = orjson.loads(response.content)
        error = {"code": _REFUSED, "message": f"{problem['code']}: {problem['detail']}", "data": problem}
        response.content = orjson.dumps({**problem, "jsonrpc": "2.0", "id": None, "error": error})
        response["Content-Type"] = "application/json"
        return response

    def post(self, request: Request) -> HttpResponse:
        # The SDK takes a second and 40 MB to load, which a process that no agent calls never pays.
        from neotoma.mcp.exchange import exchange

        return exchange(self._actor, request.headers, small_body(request))


def _is_ours(origin: str) -> bool:
    host, _ = split_domain_port(origin.partition("://")[2])
    return bool(host) and validate_host(host, settings.ALLOWED_HOSTS)


urlpatterns = [path("mcp", McpView.as_view()), path("mcp/", McpView.as_view())]
