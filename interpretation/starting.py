"""Starting runs, and resuming those that failed."""

from collections.abc import Mapping
from functools import partial
from typing import Any
from uuid import UUID

from django.db import transaction

from interpretation.config import for_ledger, settle_config
from interpretation.models import ACTIVE, Lane, Run, Status
from interpretation.queue import WAKE_UPS, wake_worker
from interpretation.requests import checked_request
from interpretation.runs import get_run, purged, run_of
from ledger.events import EventType, append
from ledger.tracing import current_trace_id
from quotas.charging import charge_run
from sources.models import Source, StorageStatus
from sources.queries import lock_source
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction


def reinterpret(
    *, actor: Actor, source_id: UUID, interpretation_config: Mapping[str, Any] | None = None, shadow: bool = False
) -> Run:
    """Read a source again. The old facts stay until the new run completes; corrections stay regardless.

    A `shadow` run changes nothing until it is promoted. The type, locale and account of the last run hold unless given.
    """
    require_write(actor)
    asked = checked_request(interpretation_config)
    with tenant_transaction(actor):
        return start_run(actor, lock_idle_source(source_id), asked, Lane.INTERACTIVE, shadow=shadow)


def start_run(
    actor: Actor,
    source: Source,
    asked: Mapping[str, Any],
    lane: Lane,
    *,
    shadow: bool = False,
    job_id: UUID | None = None,
) -> Run:
    """For a locked source that has no active run. A refusal comes before anything is written."""
    if error := why_not_ready(source):
        raise error
    earlier = run_of(source)
    config = settle_config(actor, asked, earlier.interpretation_config if earlier else None)
    columns: dict[str, Any] = {
        "source_id": source.id,
        "previous_run_id": source.current_run_id,
        "shadow": shadow,
        "job_id": job_id,
        "lane": lane,
        "charged_month": charge_run(actor),
    }
    run = Run.objects.create(
        user_id=actor.user_id, interpretation_config=config, trace_id=current_trace_id(), **columns
    )
    append(actor, EventType.RUN_CREATED, run.id, config=for_ledger(config), **columns)
    _wake_on_commit(lane)
    return run


def resume_run(*, actor: Actor, run_id: UUID) -> Run:
    """Go on with a failed run from its last finished step. It counts against the quota once in all."""
    require_write(actor)
    with tenant_transaction(actor):
        source = lock_idle_source(get_run(actor=actor, run_id=run_id).source_id)
        run = Run.objects.select_for_update(no_key=True).get(id=run_id)
        if run.status != Status.FAILED or run.archived_at is not None:
            state = "archived" if run.archived_at else run.status
            raise NeotomaError(Code.INVALID_REQUEST, f"Only a failed run can be resumed, and this one is {state}.")
        if error := why_not_ready(source):
            raise error
        columns: dict[str, Any] = {
            "previous_run_id": source.current_run_id,
            # A failure that was our fault gave the charge back.
            "charged_month": run.charged_month or charge_run(actor),
        }
        cleared = dict.fromkeys(("error_code", "error_message", "completed_at", "worker", "timeout_at", "not_before"))
        Run.objects.filter(id=run_id).update(status=Status.PENDING, resumed_after=run.attempt, **columns, **cleared)
        append(actor, EventType.RUN_RESUMED, run_id, **columns)
        _wake_on_commit(run.lane)
        return get_run(actor=actor, run_id=run_id)


def lock_idle_source(source_id: UUID) -> Source:
    # A run holds its source's lock while it commits. Looking first answers at once instead of after that.
    _require_idle(source_id)
    source = lock_source(source_id)
    _require_idle(source_id)
    return source


def why_not_ready(source: Source) -> NeotomaError | None:
    if source.purged_at is not None:
        return purged()
    if source.storage_status == StorageStatus.PENDING:
        return NeotomaError(
            Code.STORAGE_PENDING,
            "The file is safe, but is still waiting for storage. It can be read once it is stored.",
        )
    if source.storage_status == StorageStatus.FAILED:
        return NeotomaError(
            Code.STORAGE_FAILED, "Storing the file failed. Upload it again, or ask the operator to retry it."
        )
    if source.archived_at is not None:
        return NeotomaError(Code.INVALID_REQUEST, "The source is archived. Restore it first.")
    return None


def _require_idle(source_id: UUID) -> None:
    if run_id := Run.objects.filter(source_id=source_id, status__in=ACTIVE).values_list("id", flat=True).first():
        raise NeotomaError(
            Code.INTERPRETATION_IN_PROGRESS,
            f"Run {run_id} is still reading this source. Wait for it to end.",
            run_id=str(run_id),
        )


def _wake_on_commit(lane: str) -> None:
    """However many runs a transaction starts, a few messages do: each worker sends more when it ends a run."""
    planned = (each for _, each, _ in transaction.get_connection().run_on_commit if isinstance(each, partial))
    if sum((each.func, each.args) == (wake_worker, (lane,)) for each in planned) < WAKE_UPS:
        transaction.on_commit(partial(wake_worker, lane))
