"""Sources with where each stands: in storage, being read, read, or failed."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from uuid import UUID

from django.db.models import Case, Exists, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce

from interpretation.models import ACTIVE, Run, Status
from sources.models import Source, StorageStatus, UploadSession
from tenants.errors import not_found
from tenants.paging import FIRST_PAGE, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction


class State(StrEnum):
    """`stored` has not been read. A source that has facts is `done` even if a later run failed."""

    PURGED = "purged"
    ARCHIVED = "archived"
    WAITING = "waiting"
    READING = "reading"
    DONE = "done"
    FAILED = "failed"
    STORED = "stored"


@dataclass(frozen=True)
class Overview:
    """`run` is the one that explains the state: the active one, the current one, or the last that failed."""

    source: Source
    state: State
    run: Run | None


def get_overview(*, actor: Actor, source_id: UUID) -> Overview:
    for found in overviews(actor=actor, source_ids=[source_id]):
        return found
    raise not_found("source")


def overviews(*, actor: Actor, source_ids: Collection[UUID]) -> list[Overview]:
    """Unknown ids are left out."""
    with tenant_transaction(actor):
        return _with_runs(list(_sources().filter(id__in=source_ids)))


def list_overviews(
    *,
    actor: Actor,
    state: State | None = None,
    name: str = "",
    mime_types: Collection[str] = (),
    parent_source_id: UUID | None = None,
    page: PageRequest = FIRST_PAGE,
) -> tuple[list[Overview], str | None]:
    """Newest first, with the next page's cursor. Without a `state` the archived are left out.

    `name` is any part of the file name, and each of `mime_types` the start of a media type.
    """
    sources = _sources().filter(Q(state=state) if state else Q(archived_at=None))
    sources = sources.filter(Q(*(Q(mime_type__startswith=each) for each in mime_types), _connector=Q.OR))
    if name:
        sources = sources.filter(file_name__icontains=name)
    if parent_source_id:
        sources = sources.filter(parent_source_id=parent_source_id)
    with tenant_transaction(actor):
        found = paginate(sources.defer("source_metadata"), page, "-id")
        return _with_runs(found.rows), found.next_cursor


def unfinished_uploads(*, actor: Actor, limit: int) -> list[UploadSession]:
    """Newest first. Each holds its whole size of the storage quota."""
    with tenant_transaction(actor):
        return list(UploadSession.objects.filter(source_id=None).order_by("-id")[:limit])


def _sources() -> QuerySet[Source]:
    runs = Run.objects.filter(source_id=OuterRef("id")).order_by("-id")
    active = runs.filter(status__in=ACTIVE)
    failed = runs.filter(status=Status.FAILED, shadow=False, archived_at=None)
    state = Case(
        When(purged_at__isnull=False, then=Value(State.PURGED)),
        When(archived_at__isnull=False, then=Value(State.ARCHIVED)),
        When(storage_status=StorageStatus.PENDING, then=Value(State.WAITING)),
        When(storage_status=StorageStatus.FAILED, then=Value(State.FAILED)),
        When(Exists(active), then=Value(State.READING)),
        When(current_run_id__isnull=False, then=Value(State.DONE)),
        When(Exists(failed), then=Value(State.FAILED)),
        default=Value(State.STORED),
    )
    telling = Coalesce(Subquery(active.values("id")[:1]), "current_run_id", Subquery(failed.values("id")[:1]))
    return Source.objects.annotate(state=state, telling_run_id=telling)


def _with_runs(sources: list[Source]) -> list[Overview]:
    notes = [vars(each) for each in sources]
    runs = Run.objects.defer("warnings", "tables").in_bulk({each["telling_run_id"] for each in notes} - {None})
    return [
        Overview(source, State(note["state"]), runs.get(note["telling_run_id"]))
        for source, note in zip(sources, notes, strict=True)
    ]
