"""Reading what a run's steps left behind."""

from uuid import UUID

from interpretation.models import Artifact, ContextManifest
from interpretation.runs import get_run, require_unpurged
from tenants.errors import not_found
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction


def list_artifacts(*, actor: Actor, run_id: UUID, page: PageRequest = FIRST_PAGE) -> Page[Artifact]:
    """In the order that they were written."""
    with tenant_transaction(actor):
        get_run(actor=actor, run_id=run_id)
        return paginate(Artifact.objects.filter(run_id=run_id), page, "artifact_id")


def get_artifact(*, actor: Actor, run_id: UUID, artifact_id: UUID) -> Artifact:
    """For a download, so it is refused once the source is purged."""
    with tenant_transaction(actor):
        require_unpurged(actor, get_run(actor=actor, run_id=run_id))
        artifact = Artifact.objects.filter(run_id=run_id, artifact_id=artifact_id).first()
    if artifact is None:
        raise not_found("artifact")
    return artifact


def list_manifests(*, actor: Actor, run_id: UUID, page: PageRequest = FIRST_PAGE) -> Page[ContextManifest]:
    """One for each model call, in their order."""
    with tenant_transaction(actor):
        get_run(actor=actor, run_id=run_id)
        return paginate(ContextManifest.objects.filter(run_id=run_id), page, "manifest_id")
