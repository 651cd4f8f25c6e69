"""Holding a run's stored snapshot, which is its row and those of its artifacts, against its events."""

import logging
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.utils import timezone

from interpretation.config import for_ledger
from interpretation.models import Artifact, Run
from interpretation.replay.events import lines_of
from interpretation.replay.snapshot import Snapshot, invalid, replay
from interpretation.steps.keeping import RECORDED, Steps, prefix_of
from ledger.events import EventType, append

logger = logging.getLogger(__name__)

_SAME_NAME = ("source_id", "previous_run_id", "job_id", "shadow", "lane", "charged_month", "attempt", "error_code")
# A worker fills these in before the event that records them.
_FILLED_IN = ("extractor_type", "prompt_version")


@dataclass(frozen=True)
class Repairs:
    """The right values of the columns that are wrong, the artifact rows to write, and the ids of those to drop."""

    columns: dict[str, Any]
    missing: list[Artifact]
    wrong: list[UUID]

    @property
    def names(self) -> list[str]:
        return [*self.columns, *(["artifacts"] if self.missing or self.wrong else [])]


def check_stored_state(steps: Steps) -> None:
    """Before a run goes on from where it stopped. Raises `SnapshotInvalid` if its events cannot say where that is."""
    with steps.recording():
        repairs = needed_repairs(Run.objects.get(id=steps.run.id))
        if repairs.names:
            logger.error("The stored state of run %s is rebuilt from its events: %s", steps.run.id, repairs.names)
            repair(steps.run, repairs)
            append(steps.actor, EventType.RUN_SNAPSHOT_REBUILT, steps.run.id, repaired=repairs.names)


def needed_repairs(run: Run) -> Repairs:
    """Within a transaction that keeps the run from changing."""
    lines = lines_of(run.id)
    expected = {
        line["payload"]["artifact_id"]: _artifact(run, line) for line in lines if line["type"] == "ARTIFACT_WRITTEN"
    }
    rows = {str(row.artifact_id): row for row in Artifact.objects.filter(run_id=run.id)}
    right = {key for key in expected.keys() & rows.keys() if _recorded(expected[key]) == _recorded(rows[key])}
    return Repairs(
        _wrong_columns(run, replay(lines)),
        [artifact for key, artifact in expected.items() if key not in right],
        [row.artifact_id for key, row in rows.items() if key not in right],
    )


def repair(run: Run, repairs: Repairs) -> None:
    Artifact.objects.filter(artifact_id__in=repairs.wrong).delete()
    Artifact.objects.bulk_create(repairs.missing, batch_size=1000)
    if repairs.columns:
        Run.objects.filter(id=run.id).update(**repairs.columns)
        run.refresh_from_db()


def _wrong_columns(run: Run, snapshot: Snapshot) -> dict[str, Any]:
    expected = {"status": snapshot["run_state"], **{name: snapshot[name] for name in _SAME_NAME}}
    expected |= snapshot["token_usage"] | (snapshot["result"] or {})
    expected.pop("findings_digest", None)
    wrong = {name: value for name, value in expected.items() if str(getattr(run, name)) != str(value)}
    if snapshot["archived"] != (run.archived_at is not None):
        wrong["archived_at"] = timezone.now() if snapshot["archived"] else None

    config = run.interpretation_config if isinstance(run.interpretation_config, dict) else {}
    stored, recorded = for_ledger(config), snapshot["interpretation_config"]
    if stored["account"] != recorded["account"]:
        raise invalid("the account in its config was altered, and events hold only its digest")
    settled = [key for key in recorded if snapshot["result"] or key not in _FILLED_IN]
    if any(key not in stored or stored[key] != recorded[key] for key in settled):
        wrong["interpretation_config"] = recorded | {"account": config.get("account")}
    return wrong


def _artifact(run: Run, line: dict[str, Any]) -> Artifact:
    columns = {name: line["payload"][name] for name in RECORDED}
    path = f"{prefix_of(run)}/{columns['hash']}"
    return Artifact(user_id=run.user_id, run_id=run.id, path=path, created_at=line["ts"], **columns)


def _recorded(artifact: Artifact) -> list[Any]:
    return [artifact.path, *(getattr(artifact, name) for name in RECORDED if name != "artifact_id")]
