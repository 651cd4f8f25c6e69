"""Giving storage back."""

from django.db.models import F
from django.db.models.functions import Greatest

from quotas.models import Usage
from tenants.scope import Actor


def free_source(actor: Actor, byte_size: int) -> None:
    """Call it in the transaction that purges the source. A counter that was too low does not stand in the way."""
    Usage.objects.filter(user_id=actor.user_id).update(
        total_bytes=Greatest(F("total_bytes") - byte_size, 0), total_sources=Greatest(F("total_sources") - 1, 0)
    )
