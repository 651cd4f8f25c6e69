"""Error reports that say where a fault happened and nothing about anyone's data."""

import logging
import os
from importlib.metadata import version
from typing import Any, cast

import sentry_sdk
from sentry_sdk.integrations.atexit import AtexitIntegration
from sentry_sdk.integrations.celery import CeleryIntegration
from sentry_sdk.integrations.dedupe import DedupeIntegration
from sentry_sdk.integrations.django import DjangoIntegration
from sentry_sdk.integrations.excepthook import ExcepthookIntegration
from sentry_sdk.integrations.logging import LoggingIntegration
from sentry_sdk.types import Event, Hint

from ledger.tracing import current_span

# A list of what may leave, so that whatever a later SDK adds to its reports stays here.
_KEPT = ("event_id", "timestamp", "level", "logger", "platform", "release", "environment", "server_name", "sdk")
_KEPT_OF_FRAMES = ("filename", "function", "module", "lineno", "context_line", "pre_context", "post_context", "in_app")


def start_sentry(dsn: str) -> None:
    sentry_sdk.init(
        dsn=dsn,
        release=f"neotoma@{version('neotoma')}",
        default_integrations=False,
        auto_enabling_integrations=False,
        integrations=[
            AtexitIntegration(),
            CeleryIntegration(propagate_traces=False),
            DedupeIntegration(),
            DjangoIntegration(),
            ExcepthookIntegration(),
            LoggingIntegration(level=None, breadcrumb_level=None, event_level=logging.ERROR),
        ],
        data_collection={"user_info": False, "stack_frame_variables": False, "http_bodies": []},
        max_request_body_size="never",
        max_breadcrumbs=0,
        auto_session_tracking=False,
        before_send=scrub,
    )


def scrub(event: Event, hint: Hint) -> Event:
    """An exception's message and a log line's arguments can quote a document, so both go. The log has them."""
    original = cast(dict[str, Any], event)
    report: dict[str, Any] = {key: original[key] for key in _KEPT if key in original}
    span = current_span()
    report["tags"] = {"trace_id": span.trace_id if span else None, "role": os.environ.get("NEOTOMA_ROLE")}
    # A route or a task's name. Where no route matched, the SDK would put the URL here.
    if original.get("transaction_info", {}).get("source") in ("route", "task"):
        report["transaction"] = original.get("transaction")
    if template := original.get("logentry", {}).get("message"):
        report["logentry"] = {"message": template}
    if "exception" in original:
        report["exception"] = {"values": [_exception(each) for each in original["exception"]["values"]]}
    return cast(Event, report)


def _exception(original: dict[str, Any]) -> dict[str, Any]:
    frames = (original.get("stacktrace") or {}).get("frames", [])
    return {
        "type": original.get("type"),
        "module": original.get("module"),
        "stacktrace": {"frames": [{key: frame[key] for key in _KEPT_OF_FRAMES if key in frame} for frame in frames]},
    }
