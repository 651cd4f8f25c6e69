"""Starting runs."""

from collections.abc import Mapping
from functools import partial
from typing import Any
from uuid import UUID

from django.db import transaction

from interpretation.config import resolve_config
from interpretation.models import ACTIVE, Lane, Run
from interpretation.queue import wake_worker
from ledger.events import EventType, append
from ledger.tracing import current_trace_id
from quotas.charging import charge_run
from sources.models import Source, StorageStatus
from sources.queries import lock_source
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, require_write, tenant_transaction


def reinterpret(*, actor: Actor, source_id: UUID, interpretation_config: Mapping[str, Any] | None = None) -> Run:
    """Read a source again. The old facts stay until the new run completes; corrections stay regardless."""
    require_write(actor)
    config = resolve_config(interpretation_config)
    with tenant_transaction(actor):
        # A run holds its source's lock while it commits. Looking first answers at once instead of after that.
        _require_idle(source_id)
        source = lock_source(source_id)
        _require_idle(source_id)
        return start_run(actor, source, config, Lane.INTERACTIVE)


def start_run(actor: Actor, source: Source, config: dict[str, Any], lane: Lane) -> Run:
    """For a locked source that has no active run. A refusal comes before anything is written."""
    if error := why_not_ready(source):
        raise error
    charged_month = charge_run(actor)
    run = Run.objects.create(
        user_id=actor.user_id,
        source_id=source.id,
        previous_run_id=source.current_run_id,
        interpretation_config=config,
        lane=lane,
        charged_month=charged_month,
        trace_id=current_trace_id(),
    )
    append(actor, EventType.RUN_CREATED, run.id, source_id=source.id, config=config, charged_month=charged_month)
    transaction.on_commit(partial(wake_worker, lane))
    return run


def why_not_ready(source: Source) -> NeotomaError | None:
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
