"""Clearing spool files that a killed process left behind."""

from itertools import islice
from pathlib import Path

from django.conf import settings
from django.db.models import QuerySet

from sources import spool
from sources.models import QueuedUpload, UploadSession
from tenants.scope import operator_transaction


def clear_orphans() -> None:
    spool.clear_dead_scratch(min(settings.HEARTBEAT_TIMEOUT, 60))
    _clear_unlisted(spool.folder("pending"), QueuedUpload.objects.all())
    _clear_unlisted(spool.folder("sessions"), UploadSession.objects.filter(source_id=None))


def _clear_unlisted(folder: Path, rows: QuerySet[QueuedUpload] | QuerySet[UploadSession]) -> None:
    """A file is named for its row, and is there before that row commits. So only an old one can be judged."""
    old_files = spool.untouched_for(settings.ORPHAN_AGE, folder)
    while batch := {path.name: path for path in islice(old_files, 1000)}:
        ids = [name for name in batch if len(name) == 36 and name.count("-") == 4]
        with operator_transaction():
            listed = {str(row_id) for row_id in rows.filter(id__in=ids).values_list("id", flat=True)}
        for name in batch.keys() - listed:
            batch[name].unlink(missing_ok=True)
