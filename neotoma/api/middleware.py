"""What happens around every request: its trace, the check of its host, its log line and its metrics."""

import logging
import re
import time
from collections.abc import Callable

from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from ledger.tracing import traced
from neotoma.api.problems import problem
from neotoma.operations.metrics import count_request
from tenants.errors import Code, NeotomaError

logger = logging.getLogger("neotoma.requests")

_TRACEPARENT = re.compile(r"00-(?!0{32})([0-9a-f]{32})-[0-9a-f]{16}-[0-9a-f]{2}")
# Orchestrators and scrapers call these by address, often, and under no name that we could know.
_PROBES = ("/health", "/ready", "/metrics")


class RequestMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        started = time.perf_counter()
        caller = _TRACEPARENT.fullmatch(request.META.get("HTTP_TRACEPARENT", ""))
        with traced(caller[1] if caller else None) as span:
            response = _refuse_foreign_host(request) or self._get_response(request)
            response["X-Trace-Id"] = span.trace_id
            if isinstance(response, HttpResponse) and "Content-Length" not in response and response.status_code != 204:
                response["Content-Length"] = str(len(response.content))

            # The route and not the URL, whose query may hold a file's name.
            route = f"/{request.resolver_match.route}" if request.resolver_match else "other"
            seconds = time.perf_counter() - started
            count_request(request.method or "", route, response.status_code, seconds)
            level = logging.DEBUG if request.path in _PROBES else logging.INFO
            details = {"duration_ms": round(seconds * 1000, 1), "user_id": request.META.get("neotoma.user_id")}
            logger.log(level, "%s %s %d", request.method, route, response.status_code, extra={"details": details})
        return response


def _refuse_foreign_host(request: HttpRequest) -> HttpResponse | None:
    try:
        if request.path not in _PROBES:
            request.get_host()
    except DisallowedHost:
        detail = "This server does not answer under that host name. The operator can add it to NEOTOMA_ALLOWED_HOSTS."
        return problem(NeotomaError(Code.INVALID_REQUEST, detail))
    return None
