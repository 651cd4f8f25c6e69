"""The rows of runs and of their artifacts against the ledger."""

from collections.abc import Iterator
from uuid import UUID

from interpretation.models import Run
from interpretation.replay.events import lines_of
from interpretation.replay.repairing import needed_repairs, repair
from ledger.events import EventType, digest_of
from neotoma.auditing.checks import MISSING, Check, Problem, differs, events_about, ids_in, subjects_of
from sources import overflow
from sources.artifacts import Pointer
from sources.integrity import fault_of
from sources.retention.history import payload_of
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, snapshot_transaction


def _inspect(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        rows = {str(row.id): row for row in Run.objects.filter(id__in=keys)}
        completions = events_about(keys, EventType.RUN_COMPLETED)
        for key in keys:
            if (run := rows.get(key)) is None:
                if lines_of(UUID(key)):
                    yield Problem("run", key, MISSING)
                continue
            try:
                if wrong := needed_repairs(run).names:
                    yield Problem("run", key, differs(wrong), True)
            except NeotomaError as error:
                if error.code != Code.SNAPSHOT_INVALID:
                    raise
                yield Problem("run", key, f"does not follow from its events: {error.context['reason']}")
            if run.overflow and (fault := fault_of(Pointer(**run.overflow))):
                yield Problem("run", key, f"has a large value that {fault}")
            elif completions[key]:
                findings = {"warnings": run.warnings, "tables": run.tables} | overflow.load(run.overflow, key)
                if digest_of(findings) != payload_of(completions[key][-1])["findings_digest"]:
                    yield Problem("run", key, differs(["its warnings or tables"]))


def _repair(actor: Actor, keys: list[str]) -> None:
    for key in keys:
        run = Run.objects.select_for_update(no_key=True).get(id=key)
        repair(run, needed_repairs(run))


RUNS = Check(
    "runs", "run", ids_in(100, (Run.objects.all(), "id"), subjects_of(EventType.RUN_CREATED)), _inspect, _repair
)
