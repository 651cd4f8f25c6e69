"""Posting events to an endpoint. Nothing here touches the database, so a slow endpoint holds only a thread."""

import ssl
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import httpx
import orjson
from django.conf import settings
from django.utils import timezone

from ledger.feed import Link
from ledger.models import Event
from neotoma import presenters
from neotoma.models import Webhook
from neotoma.webhooks.signing import signed_headers
from sources.outbound import Deadline, guarded_request
from tenants.errors import NeotomaError

# No new request starts after this long, so that progress is recorded and a change to the webhook takes effect.
TURN_SECONDS = 1.0


@dataclass(frozen=True)
class Attempt:
    """`error` is in our own words. Of the endpoint's reply only the status and a Retry-After in seconds are kept."""

    event: Event
    started_at: datetime
    seconds: float
    status_code: int | None
    error: str | None
    retry_after: int


def send_in_order(webhook: Webhook, links: Sequence[Link]) -> list[Attempt]:
    """Stops at the first failure, so that no event overtakes another."""
    ends = time.monotonic() + TURN_SECONDS
    attempts = []
    for link in links:
        attempts.append(_send(webhook, link))
        if attempts[-1].error or time.monotonic() > ends:
            break
    return attempts


def _send(webhook: Webhook, link: Link) -> Attempt:
    event = presenters.event(link)
    body = orjson.dumps({"type": event["event_type"], "timestamp": event["created_at"], "data": event})
    # Not the sequence number, which another tenant has too, and which a restore gives out again.
    headers = signed_headers(webhook, f"evt_{event['hash'][:32]}", body) | {"Content-Type": "application/json"}
    started_at, started = timezone.now(), time.monotonic()
    status, error, retry_after = None, None, ""
    with Deadline(settings.WEBHOOK_TIMEOUT) as deadline:
        try:
            with guarded_request("POST", httpx.URL(webhook.url), deadline, headers=headers, content=body) as response:
                status, retry_after = response.status_code, response.headers.get("retry-after", "")
                if not response.is_success:
                    error = f"The endpoint answered {status}."
                    error += " Redirects are not followed." if response.is_redirect else ""
        except NeotomaError as refusal:
            error = refusal.detail
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as failure:
            error = f"No answer came within {settings.WEBHOOK_TIMEOUT:g} s." if deadline.passed else _explain(failure)
    asked = int(retry_after[:9]) if retry_after.isdecimal() else 0
    return Attempt(link.event, started_at, time.monotonic() - started, status, error, asked)


def _explain(failure: BaseException) -> str:
    cause: BaseException | None = failure
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "The endpoint's TLS certificate is not valid for its name, or not trusted."
        cause = cause.__cause__ or cause.__context__
    return f"The request failed ({type(failure).__name__})."
