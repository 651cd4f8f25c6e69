"""Clearing spool files that a killed process left behind."""

import re
from itertools import islice
from pathlib import Path
from uuid import UUID

from django.conf import settings
from django.db.models import QuerySet

from sources import files, spool
from sources.models import QueuedUpload, UploadSession
from tenants.models import User
from tenants.scope import operator_transaction

_NAME = re.compile(r"([0-9a-f-]{36})\.([0-9a-f-]{36})")


def clear_orphans() -> None:
    spool.clear_dead_scratch(min(settings.HEARTBEAT_TIMEOUT, 60))
    _clear_unlisted(spool.folder("pending"), QueuedUpload.objects.all())
    _clear_unlisted(spool.folder("sessions"), UploadSession.objects.filter(source_id=None))


def _clear_unlisted(folder: Path, rows: QuerySet[QueuedUpload] | QuerySet[UploadSession]) -> None:
    """A file is named for its row, and is there before that row commits. So only an old one can be judged.

    One whose tenant this database does not know belongs to another database, and may be the only copy of its bytes.
    """
    old_files = spool.untouched_for(settings.ORPHAN_AGE, folder)
    while batch := list(islice(old_files, 1000)):
        named = {path: (UUID(match[1]), UUID(match[2])) for path in batch if (match := _NAME.fullmatch(path.name))}
        with operator_transaction():
            tenants = set(User.objects.filter(id__in={ids[0] for ids in named.values()}).values_list("id", flat=True))
            listed = set(rows.filter(id__in={ids[1] for ids in named.values()}).values_list("id", flat=True))
        unlisted = [path for path, (user_id, row_id) in named.items() if user_id in tenants and row_id not in listed]
        for path in unlisted + [path for path in batch if path.suffix == ".part"]:
            files.discard(path)
