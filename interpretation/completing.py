"""A run's last step: one commit in which it completes and, unless it is a shadow, all its facts appear."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import orjson
from django.db import transaction
from django.utils import timezone

from interpretation.config import code_versions, for_ledger
from interpretation.drafting import Drafter
from interpretation.heartbeat import RunLost, still_claimed
from interpretation.models import Run, Status
from interpretation.runs import PREVIEW_COUNT
from interpretation.steps.reading import ReadSource
from interpretation.waiting import announce_end
from ledger.events import EventType, append, digest_of
from observations.bulk import BATCH_ROWS
from observations.finding.indexing import index_text
from observations.source_facts import record_shadow_facts, replace_facts
from observations.tenant_schemas import schemas_of
from sources import overflow
from sources.queries import lock_source
from tenants.scope import Actor, tenant_transaction


def complete_run(
    run: Run,
    read: ReadSource,
    how: Mapping[str, Any],
    attachment_ids: Mapping[str, str | None],
    check: Callable[[], None],
) -> None:
    """`how` completes the config. Raises `RunLost`, and leaves nothing, if someone else has ended the run meanwhile."""
    actor = Actor.system(run.user_id)
    text_hash = read.text.hash if read.text else None
    with tenant_transaction(actor):
        source = lock_source(run.source_id)
        if not run.shadow:
            index_text(run.user_id, source.id, text_hash, read.text.pieces() if read.text else ())
        account = run.interpretation_config.get("account") or source.source_metadata.get("account")
        drafter = Drafter(schemas_of(run.user_id), read.warnings, account, attachment_ids)
        first = (record_shadow_facts if run.shadow else replace_facts)(
            actor,
            source,
            drafter.drafts(_checking(read.facts(), check)),
            run_id=run.id,
            entity_types=read.entity_types,
            text_hash=text_hash,
            report=PREVIEW_COUNT,
        )

        config = {**run.interpretation_config, **code_versions(run.user_id), **how, "reader": read.format}
        summary: dict[str, Any] = {
            "entity_count": drafter.count,
            "unknown_field_count": drafter.unknown_field_count,
            "extraction_completeness": drafter.completeness,
            "needs_review": drafter.warnings.needs_review,
        }
        findings = {"warnings": drafter.warnings.entries(), "tables": read.tables}
        report = overflow.encode(run.user_id, findings)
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
        append(
            actor,
            EventType.RUN_COMPLETED,
            run.id,
            config=for_ledger(config),
            confidence=str(drafter.confidence),
            warning_codes=sorted({each["code"] for each in findings["warnings"]}),
            findings_digest=digest_of(findings),
            **summary,
        )
        transaction.on_commit(partial(announce_end, run.id))


def _checking(facts: Iterable[dict[str, Any]], check: Callable[[], None]) -> Iterator[dict[str, Any]]:
    for number, fact in enumerate(facts):
        if number % BATCH_ROWS == 0:
            check()
        yield fact
