"""A run's page, the differences between two runs, and what can be done with one."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse

from interpretation.diffing import baseline_of, diff_runs
from interpretation.models import Run, Status
from interpretation.promoting import archive_run, promote_run
from interpretation.run_artifacts import list_artifacts
from interpretation.runs import get_run, is_current, list_runs, run_numbers
from interpretation.starting import resume_run
from neotoma.dashboard.base import Page
from neotoma.dashboard.facts.naming import title_of
from neotoma.dashboard.sources.queries import Query
from neotoma.dashboard.sources.wording import Standing, may_pass, standing_of_run
from observations.entities import entities_by_id
from sources.models import Source
from sources.queries import get_source
from tenants.errors import not_found
from tenants.scope import Actor, tenant_transaction

CHANGES_PER_PAGE = 200


@dataclass(frozen=True)
class RunRow:
    """`number` counts the source's runs from 1. Promoting one from before the current run is a roll-back."""

    run: Run
    number: int
    standing: Standing
    source: Source

    @property
    def is_complete(self) -> bool:
        return self.run.status == Status.COMPLETED

    @property
    def can_promote(self) -> bool:
        return self.is_complete and not is_current(self.run) and self.source.purged_at is None

    @property
    def is_rollback(self) -> bool:
        return self.source.current_run_id is not None and self.run.id < self.source.current_run_id

    @property
    def can_resume(self) -> bool:
        return self.run.status == Status.FAILED and not (self.run.archived_at or self.source.archived_at)

    @property
    def may_pass(self) -> bool:
        return may_pass(self.run)

    @property
    def config(self) -> list[tuple[str, object]]:
        return [(name, held) for name, held in self.run.interpretation_config.items() if held is not None]

    @property
    def summary(self) -> str:
        config = self.run.interpretation_config
        reader = {"rule_based": "Rules", "llm": config.get("model")}.get(config["extractor_type"], "Automatic")
        parts = [reader, config.get("entity_type") and f"as {config['entity_type']}", config.get("locale")]
        return ", ".join(filter(None, parts))

    @property
    def seconds(self) -> float | None:
        began, ended = self.run.started_at, self.run.completed_at
        return round((ended - began).total_seconds(), 1) if began and ended else None


def run_rows(actor: Actor, source: Source, runs: Sequence[Run]) -> list[RunRow]:
    numbers = run_numbers(actor=actor, source_id=source.id)
    return [RunRow(run, numbers[run.id], standing_of_run(run), source) for run in runs]


class RunPage(Page):
    def get(self, request: HttpRequest, run_id: UUID) -> HttpResponse:
        with tenant_transaction(self.actor):
            run = get_run(actor=self.actor, run_id=run_id)
            source = get_source(actor=self.actor, source_id=run.source_id)
            others = [each for each in list_runs(actor=self.actor, source_id=source.id).rows if each.id != run_id]
            row, *rows = run_rows(self.actor, source, [run, *others])
            artifacts = list_artifacts(actor=self.actor, run_id=run_id, page=self.page_request())
        return self.render(
            "sources/run.html",
            source=source,
            row=row,
            run=run,
            others=[each for each in rows if each.is_complete],
            against=baseline_of(run, source),
            artifacts=artifacts,
        )


class DiffQuery(Query):
    before = forms.UUIDField()
    after = forms.UUIDField()


class Differences(Page):
    def get(self, request: HttpRequest, source_id: UUID) -> HttpResponse:
        """By default, what the current run changed."""
        query = DiffQuery(request.GET).checked()
        with tenant_transaction(self.actor):
            source = get_source(actor=self.actor, source_id=source_id)
            numbers = run_numbers(actor=self.actor, source_id=source_id)
            before, after = query["before"], query["after"] or source.current_run_id
            if after not in numbers or (before and before not in numbers):
                raise not_found("run")
            before = before or baseline_of(get_run(actor=self.actor, run_id=after), source)
            diff = diff_runs(actor=self.actor, run_id=after, against=before, page=self.page_request(CHANGES_PER_PAGE))
            entities = entities_by_id(actor=self.actor, entity_ids={each.entity_id for each in diff.changes})
        groups = [
            (entity_id, title_of(entities[entity_id]) if entities[entity_id].live else "", list(changes))
            for entity_id, changes in groupby(diff.changes, attrgetter("entity_id"))
        ]
        return self.render(
            "sources/diff.html",
            source=source,
            groups=groups,
            before=before,
            after=after,
            before_number=before and numbers[before],
            after_number=numbers[after],
            next_cursor=diff.next_cursor,
        )


class PromoteRun(Page):
    def post(self, request: HttpRequest, run_id: UUID) -> HttpResponse:
        run = promote_run(actor=self.actor, run_id=run_id)
        return self.redirect(f"/sources/{run.source_id}", "That run is now the current one. Your corrections stay.")


class ResumeRun(Page):
    def post(self, request: HttpRequest, run_id: UUID) -> HttpResponse:
        run = resume_run(actor=self.actor, run_id=run_id)
        return self.redirect(f"/runs/{run_id}" if run.shadow else f"/sources/{run.source_id}")


class ArchiveRun(Page):
    def post(self, request: HttpRequest, run_id: UUID) -> HttpResponse:
        run = archive_run(actor=self.actor, run_id=run_id)
        return self.redirect(f"/sources/{run.source_id}", "The run is set aside.")
