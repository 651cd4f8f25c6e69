"""Reading what a run's steps left behind."""

import codecs
from collections.abc import Iterator
from uuid import UUID

from interpretation.models import Artifact, ContextManifest
from interpretation.runs import get_run, require_kept, unpurged_source
from interpretation.steps.keeping import pointer_of
from sources import artifacts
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
        source = unpurged_source(actor, get_run(actor=actor, run_id=run_id).source_id)
        artifact = Artifact.objects.filter(run_id=run_id, artifact_id=artifact_id).first()
        if artifact is None:
            raise not_found("artifact")
        require_kept(source, artifact)
    return artifact


def list_manifests(*, actor: Actor, run_id: UUID, page: PageRequest = FIRST_PAGE) -> Page[ContextManifest]:
    """One for each model call, in their order."""
    with tenant_transaction(actor):
        get_run(actor=actor, run_id=run_id)
        return paginate(ContextManifest.objects.filter(run_id=run_id), page, "manifest_id")


def pieces_of(text: Artifact | None) -> Iterator[str]:
    if text is not None:
        yield from codecs.iterdecode(artifacts.stream(pointer_of(text), "text", text.artifact_id), "utf-8")
