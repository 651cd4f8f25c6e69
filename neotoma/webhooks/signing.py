"""Secrets and signatures, as the Standard Webhooks specification has them."""

import hmac
import secrets
from base64 import b64decode, b64encode
from datetime import timedelta

from django.utils import timezone

from neotoma.models import Webhook

SECRET_PREFIX = "whsec_"
OVERLAP = timedelta(days=1)


def new_secret() -> str:
    return SECRET_PREFIX + b64encode(secrets.token_bytes(32)).decode()


def signed_headers(webhook: Webhook, message_id: str, body: bytes) -> dict[str, str]:
    now = timezone.now()
    timestamp = str(int(now.timestamp()))
    in_force = [webhook.secret]
    if webhook.previous_secret and webhook.rotated_at and now < webhook.rotated_at + OVERLAP:
        in_force.append(webhook.previous_secret)
    signed = f"{message_id}.{timestamp}.".encode() + body
    digests = [hmac.digest(b64decode(secret.removeprefix(SECRET_PREFIX)), signed, "sha256") for secret in in_force]
    return {
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{b64encode(digest).decode()}" for digest in digests),
    }
