"""Failed runs as an operator meets them. A retry must never undo what the tenant has decided since."""

from uuid import UUID

from django.db.models import Exists, OuterRef, Q

from interpretation.models import Run, Status
from interpretation.runs import get_run
from interpretation.starting import lock_idle_source, resume_run
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, tenant_transaction


def unresolved() -> Q:
    """A failed run that the tenant has not cancelled, archived or replaced. A shadow run replaces only its like."""
    later = Run.objects.filter(
        user_id=OuterRef("user_id"),
        source_id=OuterRef("source_id"),
        id__gt=OuterRef("id"),
        shadow__lte=OuterRef("shadow"),
    )
    return Q(~Exists(later), status=Status.FAILED, archived_at=None) & ~Q(error_code=Code.CANCELLED)


def retry_run(*, actor: Actor, run_id: UUID) -> Run:
    with tenant_transaction(actor):
        lock_idle_source(get_run(actor=actor, run_id=run_id).source_id)
        if not Run.objects.filter(unresolved(), id=run_id).exists():
            raise NeotomaError(
                Code.INVALID_REQUEST, "The run was cancelled, archived or read again since, so it is left alone."
            )
        return resume_run(actor=actor, run_id=run_id)
