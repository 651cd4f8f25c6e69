"""Reading runs."""

from collections import defaultdict
from collections.abc import Sequence
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, QuerySet

from interpretation.models import Artifact, Run
from observations.history import observations
from observations.models import Observation
from sources import overflow
from sources.artifacts import Pointer
from sources.models import Source
from sources.queries import get_source
from tenants.errors import Code, NeotomaError, not_found
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction

PREVIEW_COUNT = 10
READ_STEP = "read"


def runs() -> QuerySet[Run]:
    """Each knowing whether it is current."""
    source = Source.objects.filter(id=OuterRef("source_id"), current_run_id=OuterRef("id"))
    return Run.objects.annotate(current=Exists(source))


def is_current(run: Run) -> bool:
    return bool(vars(run).get("current"))


def get_run(*, actor: Actor, run_id: UUID) -> Run:
    with tenant_transaction(actor):
        run = runs().filter(id=run_id).first()
    if run is None:
        raise not_found("run")
    overflow.restore(run)
    return run


def run_of(source: Source) -> Run | None:
    """Within a transaction: the source's current run or, if it has none, its latest."""
    candidates = runs().filter(source_id=source.id)
    which = Q(id=source.current_run_id) if source.current_run_id else Q(shadow=False, archived_at=None)
    run = candidates.filter(which).order_by("id").last()
    if run is not None:
        overflow.restore(run)
    return run


def list_runs(*, actor: Actor, source_id: UUID, page: PageRequest = FIRST_PAGE) -> Page[Run]:
    """Newest first."""
    with tenant_transaction(actor):
        get_source(actor=actor, source_id=source_id)
        found = paginate(runs().filter(source_id=source_id), page, "-id")
    overflow.restore(*found.rows)
    return found


def run_numbers(*, actor: Actor, source_id: UUID) -> dict[UUID, int]:
    """A source's runs counted from 1, oldest first. Runs are never deleted, so a number stays."""
    with tenant_transaction(actor):
        run_ids = Run.objects.filter(source_id=source_id).order_by("id").values_list("id", flat=True)
        return {run_id: number for number, run_id in enumerate(run_ids, 1)}


def list_run_observations(*, actor: Actor, run_id: UUID, page: PageRequest = FIRST_PAGE) -> Page[Observation]:
    """In the order of the source."""
    with tenant_transaction(actor):
        if not Run.objects.filter(id=run_id).exists():
            raise not_found("run")
        found = paginate(observations().filter(batch_id=run_id), page, "position")
    overflow.restore(*found.rows)
    return found


def first_observations(*, actor: Actor, of_runs: Sequence[Run]) -> dict[UUID, list[Observation]]:
    """The first few of each run, in one query."""
    previews: dict[UUID, list[Observation]] = defaultdict(list)
    if run_ids := [run.id for run in of_runs if run.entity_count]:
        with tenant_transaction(actor):
            found = list(Observation.objects.filter(batch_id__in=run_ids, position__lt=PREVIEW_COUNT))
        overflow.restore(*found)
        for observation in sorted(found, key=lambda each: each.position):
            previews[observation.batch_id].append(observation)
    return previews


def purged() -> NeotomaError:
    return NeotomaError(Code.PURGED, "The source was purged. Upload the same bytes to bring it back.")


def text_of_run(*, actor: Actor, run_id: UUID) -> Pointer:
    """The text that the run's evidence points into, in UTF-8."""
    with tenant_transaction(actor):
        text = find_text(unpurged_source(actor, get_run(actor=actor, run_id=run_id).source_id), run_id)
    if text is None:
        raise NeotomaError(Code.NOT_FOUND, "This run has no text: it has not got that far, or could not read the file.")
    return Pointer(text.path, text.hash, text.size_bytes)


def text_of_source(*, actor: Actor, source_id: UUID) -> Pointer:
    source = unpurged_source(actor, source_id)
    if source.current_run_id is None:
        raise NeotomaError(Code.NOT_FOUND, "No run has read this source yet. Interpret it, and wait for the run.")
    return text_of_run(actor=actor, run_id=source.current_run_id)


def find_text(source: Source, run_id: UUID) -> Artifact | None:
    """Within a transaction, for a source that has its bytes."""
    text = Artifact.objects.filter(run_id=run_id, step_id=READ_STEP, kind="text").order_by("artifact_id").last()
    if text is not None:
        require_kept(source, text)
    return text


def unpurged_source(actor: Actor, source_id: UUID) -> Source:
    source = get_source(actor=actor, source_id=source_id)
    if source.purged_at is not None:
        raise purged()
    return source


def require_kept(source: Source, artifact: Artifact) -> None:
    """What a purge removed does not come back with the source, unless a later run makes the very same bytes."""
    if source.revived_at is None or artifact.created_at > source.revived_at:
        return
    runs = Run.objects.filter(source_id=source.id).values("id")
    if not Artifact.objects.filter(run_id__in=runs, hash=artifact.hash, created_at__gt=source.revived_at).exists():
        raise NeotomaError(Code.PURGED, "What this run read and wrote went with a purge. Reinterpret the source.")
