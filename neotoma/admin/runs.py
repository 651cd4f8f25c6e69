"""Failed runs. The cause is told from the code alone, because a run's own message can quote its document."""

from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html

from interpretation.models import Run
from interpretation.retrying import retry_run, unresolved
from neotoma.admin.bulk import for_each
from neotoma.admin.listing import Choice
from neotoma.admin.wording import code, with_note
from neotoma.admin.work import WorkAdmin
from neotoma.dashboard.templating import badge, when
from neotoma.plurals import counted
from tenants.errors import SYSTEM_FAULTS, Code

_CAUSES: dict[str, str] = {
    Code.SYSTEM_ERROR: "A fault of ours. Look for the trace in the log.",
    Code.UNAVAILABLE: "The store or the database did not answer.",
    Code.TIMEOUT: "It took longer than NEOTOMA_RUN_TIMEOUT.",
    Code.WORKER_LOST: "Its worker died or fell silent.",
    Code.OCR_UNAVAILABLE: "It needs OCR, which the worker lacks.",
    Code.SNAPSHOT_INVALID: "The record of its steps failed its check.",
    Code.MODEL_UNAVAILABLE: "The model endpoint did not answer.",
    Code.MODEL_ACCOUNT_EXHAUSTED: "The model account is out of credit.",
    Code.MODEL_MISCONFIGURED: "The endpoint refused the key or the model's name.",
    Code.MODEL_BAD_REPLY: "The model's reply could not be used.",
    Code.MODEL_REFUSED: "The model declined to read it.",
    Code.DAMAGED_FILE: "The file cannot be read.",
    Code.PASSWORD_REQUIRED: "The file is encrypted.",
    Code.LIMIT_EXCEEDED: "The file is past a limit on what is read.",
}


class FaultFilter(Choice):
    title, parameter_name = "Fault", "fault"

    def options(self) -> dict[str, tuple[str, Q]]:
        ours = Q(error_code__in=SYSTEM_FAULTS)
        return {"system": ("The system's", ours), "file": ("The file's", ~ours)}


class CodeFilter(Choice):
    title, parameter_name = "Code", "code"

    def options(self) -> dict[str, tuple[str, Q]]:
        return {name: (name, Q(error_code=name)) for name in sorted(map(str, _CAUSES))}


class FailedRunAdmin(WorkAdmin):
    slug, title, noun = "runs", "Failed runs", "run"
    intro = "Those not cancelled, archived or read again since. A retry goes on from the last finished step."
    when_empty = "No failed run is waiting for a retry."
    list_display = ("tenant", "cause", "ended")
    list_filter = (FaultFilter, CodeFilter)
    ordering = ("-completed_at",)
    actions = ("retry",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        columns = ("source_id", "error_code", "attempt", "trace_id", "completed_at")
        return Run.objects.filter(unresolved()).select_related("user").only("user__email", *columns)

    @admin.display(description="Cause", ordering="error_code")
    def cause(self, row: Run) -> str:
        name = row.error_code or ""
        return with_note(badge(name, name, "error" if name in SYSTEM_FAULTS else "warning"), _CAUSES.get(name, ""))

    @admin.display(description="Ended, and trace", ordering="completed_at")
    def ended(self, row: Run) -> str:
        return with_note(
            format_html("{}, {}", when(row.completed_at), counted(row.attempt, "attempt")), code(row.trace_id)
        )

    @admin.action(description="Retry")
    def retry(self, request: HttpRequest, rows: QuerySet[Run]) -> None:
        for_each(
            request,
            rows,
            lambda actor, row: retry_run(actor=actor, run_id=row.id),
            noun=self.noun,
            did="Queued {} again.",
        )
