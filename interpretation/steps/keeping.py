"""Keeping what a step produced, and finding what this or an earlier run kept."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar
from uuid import UUID

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from interpretation.heartbeat import RunLost, still_claimed
from interpretation.models import Artifact, Run
from ledger.events import EventType, append
from sources import artifacts
from sources.artifacts import Pointer
from sources.models import Source
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, tenant_transaction

MEDIA_TYPES = {
    "text": "text/plain",
    "findings": "application/zip",
    "words": "application/json",
    "prompt": "application/json",
    "reply": "application/json",
}
# What an event says of an artifact. The row's other columns follow from these.
RECORDED = ("artifact_id", "step_id", "kind", "input_hash", "hash", "size_bytes", "mime_type", "metadata")

Fetched = TypeVar("Fetched")


def prefix_of(run: Run) -> str:
    """Shared by a source's runs, so that equal outputs are stored once and a purge finds them all."""
    return f"artifacts/{run.user_id}/{run.source_id}"


def pointer_of(artifact: Artifact) -> Pointer:
    return Pointer(artifact.path, artifact.hash, artifact.size_bytes)


class Steps:
    """One attempt's access to the artifacts of its source. `check` raises if the run must stop."""

    def __init__(self, run: Run, check: Callable[[], None]) -> None:
        self.run, self.check = run, check
        self.actor = Actor.system(run.user_id)

    def candidates(self, **columns: Any) -> QuerySet[Artifact]:
        """Of this run and, unless it was asked not to reuse, of the source's others. The newest last.

        Those from before a purge have only their rows left.
        """
        runs = Run.objects.filter(source_id=self.run.source_id)
        if not self.run.interpretation_config.get("reuse", True):
            runs = runs.filter(id=self.run.id)
        purged = Source.objects.filter(id=self.run.source_id, revived_at__gte=OuterRef("created_at"))
        return Artifact.objects.filter(~Exists(purged), run_id__in=runs.values("id"), **columns).order_by("artifact_id")

    def is_own(self, artifact: Artifact) -> bool:
        return artifact.run_id == self.run.id

    def fetch(self, artifact: Artifact, read: Callable[[Pointer, str, UUID], Fetched]) -> Fetched | None:
        """A lost artifact of this run stops it. Another run's is only a saving, so then the answer is None."""
        try:
            return read(pointer_of(artifact), "artifact", artifact.artifact_id)
        except NeotomaError as error:
            if error.code != Code.SYSTEM_ERROR or self.is_own(artifact):
                raise
            return None

    def store(self, content: Path | bytes) -> Pointer:
        if isinstance(content, Path):
            return artifacts.put_file(prefix_of(self.run), content)
        return artifacts.put_bytes(prefix_of(self.run), content)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """The transaction in which a step counts as finished. Raises `RunLost` if this attempt has been ended."""
        with tenant_transaction(self.actor):
            if not still_claimed(self.run).update(heartbeat_at=timezone.now()):
                raise RunLost
            yield

    def record(self, step_id: str, input_hash: str, outputs: Mapping[str, Pointer], **metadata: Any) -> None:
        """Within `recording`. `outputs` is by kind."""
        for kind, pointer in outputs.items():
            artifact = Artifact.objects.create(
                user_id=self.run.user_id,
                run_id=self.run.id,
                step_id=step_id,
                kind=kind,
                input_hash=input_hash,
                path=pointer.path,
                hash=pointer.hash,
                size_bytes=pointer.size_bytes,
                mime_type=MEDIA_TYPES[kind],
                metadata={"attempt": self.run.attempt, **metadata},
            )
            recorded = {name: getattr(artifact, name) for name in RECORDED}
            append(self.actor, EventType.RUN_ARTIFACT_WRITTEN, self.run.id, **recorded)

    def adopt(self, step_id: str, *outputs: Artifact, **metadata: Any) -> None:
        """Within `recording`: take finished outputs as this run's, without doing the step."""
        pointers = {artifact.kind: pointer_of(artifact) for artifact in outputs}
        self.record(step_id, outputs[0].input_hash, pointers, reused_from=str(outputs[0].run_id), **metadata)
