"""Choosing which of a source's runs is in force, and archiving those that are not wanted."""

from contextlib import suppress
from functools import partial
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from interpretation.attachments import config_for_attachments
from interpretation.ending import cancel_runs
from interpretation.models import Lane, Run, Status
from interpretation.run_artifacts import pieces_of
from interpretation.runs import find_text, get_run, purged
from interpretation.starting import lock_idle_source, start_run
from ledger.events import EventType, append
from observations.finding.indexing import index_text
from observations.source_facts import abandon_facts, switch_facts
from sources.models import Source
from sources.queries import lock_source
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction


def promote_run(*, actor: Actor, run_id: UUID) -> Run:
    """Make a completed run current. Promoting an earlier one rolls back. Nothing is read again or charged."""
    require_write(actor)
    with tenant_transaction(actor):
        source = lock_idle_source(get_run(actor=actor, run_id=run_id).source_id)
        run = Run.objects.get(id=run_id)
        if run.status != Status.COMPLETED:
            raise NeotomaError(Code.INVALID_REQUEST, "Only a completed run can be promoted. Resume this one first.")
        make_current(actor, source, run)
        return get_run(actor=actor, run_id=run_id)


def archive_run(*, actor: Actor, run_id: UUID) -> Run:
    """Set a run aside, stopping it if it is active. If it was current, the source has no facts until another is."""
    require_write(actor)
    with tenant_transaction(actor):
        source = lock_source(get_run(actor=actor, run_id=run_id).source_id)
        if Run.objects.filter(id=run_id, archived_at=None).exists():
            if source.current_run_id == run_id:
                make_current(actor, source, None)
            else:
                abandon_facts(actor, run_id)
            cancel_runs(actor, Run.objects.filter(id=run_id))
            Run.objects.filter(id=run_id).update(archived_at=timezone.now())
            append(actor, EventType.RUN_ARCHIVED, run_id)
        return get_run(actor=actor, run_id=run_id)


def make_current(actor: Actor, source: Source, run: Run | None) -> None:
    """For a locked source, and a completed run of it."""
    if source.current_run_id == (run and run.id):
        return
    if run is None:
        index_text(actor.user_id, source.id, None, ())
        switch_facts(actor, source, None)
        return
    if source.purged_at is not None:
        raise purged()
    text = find_text(source, run.id)
    index_text(actor.user_id, source.id, text.hash if text else None, pieces_of(text))
    switch_facts(actor, source, run.id)
    if Run.objects.filter(id=run.id, archived_at__isnull=False).update(archived_at=None):
        append(actor, EventType.RUN_RESTORED, run.id)
    if run.shadow:
        transaction.on_commit(partial(_read_attachments, actor, run))


def _read_attachments(actor: Actor, run: Run) -> None:
    """A shadow run left the files that it found unread."""
    unread = Source.objects.filter(
        ~Exists(Run.objects.filter(source_id=OuterRef("id"))), parent_source_id=run.source_id
    )
    with tenant_transaction(actor):
        source_ids = list(unread.values_list("id", flat=True))
    for source_id in source_ids:
        # As after an upload, a spent quota leaves the file stored and unread.
        with suppress(NeotomaError), tenant_transaction(actor):
            start_run(actor, lock_idle_source(source_id), config_for_attachments(run), Lane.BULK)
