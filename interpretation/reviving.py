"""Bringing a purged source back, when its bytes are uploaded again."""

from django.db.models import Q
from django.utils import timezone

from interpretation.models import ACTIVE, Run
from interpretation.runs import get_run, run_of
from ledger.events import EventType, append
from observations.source_facts import restore_source
from quotas.charging import charge_source
from sources import purge_queue, upload_queue
from sources.details import SourceDetails
from sources.models import Source, StorageStatus
from sources.receiving import Received
from sources.retention.locks import hold_off_purges
from sources.storage import store
from sources.storing import place
from tenants.scope import Actor


def revive(actor: Actor, source: Source, received: Received, *, prepaid: bool) -> Source:
    """Restore a locked, purged source, and charge it. Like a new source, it may come back pending."""
    hold_off_purges(actor)
    unsure_until = purge_queue.cancel(source)
    at_once = unsure_until is None and store().takes_at_once(received.path)
    source.purged_at, source.revived_at, source.verified_at = None, timezone.now(), None
    source.storage_status = StorageStatus.UPLOADED if at_once else StorageStatus.PENDING
    source.save(update_fields=["purged_at", "revived_at", "verified_at", "storage_status"])
    source = restore_source(actor=actor, source_id=source.id)
    charge_source(actor, source.byte_size, prepaid=prepaid)
    if at_once:
        place({source: received})
    else:
        upload_queue.enqueue(actor, source, received.path, None, unsure_until)
    append(
        actor,
        EventType.SOURCE_REVIVED,
        source.id,
        revived_at=source.revived_at,
        byte_size=source.byte_size,
        storage_status=source.storage_status,
    )
    return source


def arrived_before_purge(source: Source, details: SourceDetails) -> bool:
    """Whether these bytes were found in a file that we had already. Reading an old mailbox again undoes no purge."""
    if details.parent_source_id is None:
        return False
    carrier = Source.objects.filter(id=details.parent_source_id, created_at__lt=source.purged_at)
    return carrier.exclude(revived_at__gt=source.purged_at).exists()


def run_since_arrival(actor: Actor, source: Source) -> Run | None:
    """The run that makes another needless. One from before a purge does not, because its text is gone."""
    run = run_of(source)
    if run is None or source.revived_at is None or run.created_at > source.revived_at:
        return run
    since = Q(created_at__gt=source.revived_at, shadow=False) | Q(status__in=ACTIVE)
    run_id = Run.objects.filter(since, source_id=source.id).order_by("id").values_list("id", flat=True).last()
    return None if run_id is None else get_run(actor=actor, run_id=run_id)
