"""Errors as application/problem+json."""

import logging
from http import HTTPStatus

import orjson
from django.core.exceptions import BadRequest, SuspiciousOperation
from django.http import HttpRequest, HttpResponse
from rest_framework.exceptions import APIException

from ledger.tracing import current_span
from neotoma.faults import as_outage
from tenants.errors import Code, NeotomaError
from tenants.storable import clean_json

logger = logging.getLogger(__name__)

STATUSES = {
    Code.INVALID_REQUEST: 400,
    Code.UNAUTHENTICATED: 401,
    Code.FORBIDDEN: 403,
    Code.NOT_FOUND: 404,
    Code.STORAGE_PENDING: 409,
    Code.STORAGE_FAILED: 409,
    Code.INTERPRETATION_IN_PROGRESS: 409,
    Code.RETENTION_ACTIVE: 409,
    Code.PACKAGE_FINALIZED: 409,
    Code.PURGED: 410,
    Code.LIMIT_EXCEEDED: 413,
    Code.SCHEMA_VIOLATION: 422,
    Code.STORAGE_QUOTA_EXCEEDED: 429,
    Code.INTERPRETATION_QUOTA_EXCEEDED: 429,
    Code.RATE_LIMITED: 429,
    Code.UNAVAILABLE: 503,
}
OUTAGE_RETRY_SECONDS = 5


def problem(error: NeotomaError, status: int | None = None) -> HttpResponse:
    status = status or STATUSES.get(error.code, 500)
    span = current_span()
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": error.code.value,
        "detail": error.detail,
        "trace_id": span.trace_id if span else None,
        **error.context,
    }
    response = HttpResponse(orjson.dumps(clean_json(body)), status=status, content_type="application/problem+json")
    if error.code == Code.UNAUTHENTICATED:
        response["WWW-Authenticate"] = "Bearer"
    if error.code in (Code.UNAVAILABLE, Code.RATE_LIMITED):
        response["Retry-After"] = str(error.context.get("retry_after", OUTAGE_RETRY_SECONDS))
    return response


def handle_exception(error: Exception, context: object = None) -> HttpResponse:
    if isinstance(error, NeotomaError):
        return problem(error)
    if isinstance(error, APIException):
        return problem(NeotomaError(Code.INVALID_REQUEST, str(error.detail)), error.status_code)
    if isinstance(error, SuspiciousOperation | BadRequest):
        return problem(NeotomaError(Code.INVALID_REQUEST, str(error)))
    if outage := as_outage(error):
        logger.warning("A request was turned away: %s", error)
        return problem(outage)
    logger.error("A request ran into a fault", exc_info=error)
    return server_error()


def not_found(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    detail = "There is no such route. Ids are UUIDs, paths have no trailing slash, and /docs lists the routes."
    return problem(NeotomaError(Code.NOT_FOUND, detail))


def bad_request(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return problem(NeotomaError(Code.INVALID_REQUEST, "The request is malformed."))


def server_error(request: HttpRequest | None = None) -> HttpResponse:
    return problem(NeotomaError(Code.SYSTEM_ERROR, "A fault of ours. Give the operator the `trace_id`."))
