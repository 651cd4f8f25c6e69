"""A run's last step: one commit in which it completes, becomes current, and all its facts appear."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import orjson
from django.db import transaction
from django.utils import timezone

from interpretation.config import code_versions
from interpretation.drafting import Drafter
from interpretation.heartbeat import RunLost, still_claimed
from interpretation.models import Artifact, Run, Status
from interpretation.reading import ReadSource
from interpretation.runs import PREVIEW_COUNT, READ_STEP
from interpretation.waiting import announce_end
from ledger.events import EventType, append
from observations.bulk import BATCH_ROWS
from observations.source_facts import replace_facts
from sources import overflow
from sources.queries import lock_source
from tenants.scope import Actor, tenant_transaction


def complete_run(
    run: Run, read: ReadSource, attachment_ids: Mapping[str, str | None], check: Callable[[], None]
) -> None:
    """Raises `RunLost`, and leaves nothing behind, if the run was ended by someone else in the meantime."""
    actor = Actor.system(run.user_id)
    with tenant_transaction(actor):
        source = lock_source(run.source_id)
        drafter = Drafter(read.warnings, source.source_metadata.get("account"), attachment_ids)
        first = replace_facts(
            actor,
            source,
            drafter.drafts(_checking(read.facts(), check)),
            run_id=run.id,
            entity_types=read.entity_types,
            text_hash=read.text.hash if read.text else None,
            report=PREVIEW_COUNT,
        )
        _record_text(actor, run, read)

        config = run.interpretation_config | code_versions() | {"reader": read.format}
        summary: dict[str, Any] = {
            "entity_count": drafter.count,
            "unknown_field_count": drafter.unknown_field_count,
            "extraction_completeness": drafter.completeness,
            "needs_review": drafter.warnings.needs_review,
        }
        report = overflow.encode(run.user_id, {"warnings": drafter.warnings.entries(), "tables": read.tables})
        # The run's row is locked last, so that its heartbeat goes on while a large file's facts are written.
        completed = still_claimed(run).update(
            status=Status.COMPLETED,
            completed_at=timezone.now(),
            interpretation_config=config,
            confidence=drafter.confidence,
            extracted_entities=[{"entity_id": str(each.entity_id), "entity_type": each.entity_type} for each in first],
            **summary,
            **{name: text and orjson.loads(text) for name, text in report.items()},
        )
        if not completed:
            raise RunLost
        append(actor, EventType.RUN_COMPLETED, run.id, config=config, confidence=str(drafter.confidence), **summary)
        transaction.on_commit(partial(announce_end, run.id))


def _checking(facts: Iterable[dict[str, Any]], check: Callable[[], None]) -> Iterator[dict[str, Any]]:
    for number, fact in enumerate(facts):
        if number % BATCH_ROWS == 0:
            check()
        yield fact


def _record_text(actor: Actor, run: Run, read: ReadSource) -> None:
    if read.text is None:
        return
    columns: dict[str, Any] = {
        "step_id": READ_STEP,
        "input_hash": read.input_hash,
        "hash": read.text.hash,
        "size_bytes": read.text.size_bytes,
        "mime_type": "text/plain",
    }
    artifact = Artifact.objects.create(user_id=run.user_id, run_id=run.id, path=read.text.path, **columns)
    append(actor, EventType.RUN_ARTIFACT_WRITTEN, run.id, artifact_id=artifact.artifact_id, **columns)
