"""Reading a tenant's usage."""

from datetime import UTC

from django.utils import timezone

from quotas.models import Usage
from tenants.scope import Actor, tenant_transaction


def current_month() -> str:
    return f"{timezone.now().astimezone(UTC):%Y-%m}"


def get_usage(*, actor: Actor) -> Usage:
    with tenant_transaction(actor):
        return rolled_over(Usage.objects.get(user_id=actor.user_id))


def rolled_over(usage: Usage) -> Usage:
    """As of now: the stored count rolls over only with the month's first run, but a new month reads as zero."""
    month = current_month()
    if usage.billing_month < month:
        usage.billing_month = month
        usage.interpretation_count_month = usage.input_tokens_month = usage.output_tokens_month = 0
    return usage
