"""Reinterpreting many sources: starting a job, watching it, previewing its changes and putting them in force."""

from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.urls import path

from interpretation.diffing import diff_runs
from interpretation.jobs.managing import cancel_job, promote_job, roll_back_job, start_job
from interpretation.jobs.queries import ACTIVE_JOB, SWITCHING, Progress, get_job, list_job_items, list_jobs
from interpretation.jobs.selecting import matching_sources
from interpretation.models import ItemStatus, JobStatus, Run, Standing
from neotoma import presenters
from neotoma.dashboard.base import Page, refusals_in
from neotoma.dashboard.records.job_form import OTHER_FILTERS, JobForm, describe_config, describe_filter
from neotoma.dashboard.records.naming import entity_names, source_names
from neotoma.dashboard.records.quota import Allowance
from quotas.usage import get_usage
from tenants.errors import Code
from tenants.paging import PageRequest
from tenants.scope import tenant_transaction

PREVIEWED_CHANGES = 12
FIELDS_SHOWN = 8
_SHOWN: dict[str, dict[str, Any]] = {
    "all": {},
    "changed": {"changed": True},
    "failed": {"status": ItemStatus.FAILED},
    "skipped": {"status": ItemStatus.SKIPPED},
}


def summary(found: Progress) -> dict[str, Any]:
    """The job as the API has it, and what a page says of it and offers."""
    job = found.job
    ended = job.status not in ACTIVE_JOB and job.promotion not in SWITCHING
    waiting, promoted = found.standings[Standing.SHADOW], found.standings[Standing.PROMOTED]
    state, tone = str(job.status), ""
    if job.promotion:
        state, tone = job.promotion, "info" if job.promotion in SWITCHING else "success" if promoted else ""
    elif job.status == JobStatus.COMPLETED and waiting:
        state, tone = "ready_to_promote", "info"
    return {
        **presenters.job(found),
        "read": sum(found.statuses[each] for each in (ItemStatus.COMPLETED, ItemStatus.FAILED, ItemStatus.SKIPPED)),
        "unfinished": [(each, count) for each, count in sorted(found.statuses.items()) if each != ItemStatus.COMPLETED],
        "state": state,
        "tone": tone,
        "conditions": describe_filter(job.filter),
        "options": describe_config(job.interpretation_config),
        "can_cancel": job.status in ACTIVE_JOB,
        "to_promote": waiting if ended else 0,
        "to_roll_back": promoted if ended else 0,
        "poll_seconds": 0 if ended else 5 if job.status == JobStatus.PAUSED else 1,
    }


class Jobs(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        found, cursor = list_jobs(actor=self.actor, page=self.page_request())
        jobs = [summary(each) for each in found]
        live = any(job["poll_seconds"] for job in jobs)
        return self.render("records/jobs.html", jobs=jobs, cursor=cursor, live=live)


class NewJob(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        """htmx asks again with every change to the form, and takes the estimate out of the page."""
        presets = request.GET.copy()
        presets["source_ids"] = ",".join(filter(None, presets.getlist("source_ids")))
        if not self.htmx:
            presets.setdefault("shadow", "on")
        return self.show(JobForm(self.actor, presets))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = JobForm(self.actor.reading(), request.POST)
        if form.is_valid():
            with refusals_in(form):
                if self.count(form):
                    asked = {"filter": form.filter(), "interpretation_config": form.config()}
                    started = start_job(actor=self.actor, shadow=form.cleaned_data["shadow"], **asked)
                    return self.redirect(f"/jobs/{started.job.id}")
        return self.show(form, 422)

    def count(self, form: JobForm) -> int:
        with tenant_transaction(self.actor.reading()):
            return matching_sources(self.actor.user_id, form.filter()).count()

    def show(self, form: JobForm, status: int = 200) -> HttpResponse:
        count = None
        if form.is_valid():
            with refusals_in(form):
                count = self.count(form)
        given = form.filter()
        return self.render(
            "records/new_job.html",
            status=status,
            form=form,
            count=count,
            chosen=len(given.get("source_ids", ())),
            unfolded=any(name in given or name in form.errors for name in OTHER_FILTERS),
            allowance=Allowance(get_usage(actor=self.actor.reading())),
        )


class JobPage(Page):
    def get(self, request: HttpRequest, job_id: UUID) -> HttpResponse:
        shown = asked if (asked := request.GET.get("show", "")) in _SHOWN else "all"
        with tenant_transaction(self.actor):
            found = get_job(actor=self.actor, job_id=job_id)
            items = list_job_items(actor=self.actor, job_id=job_id, page=self.page_request(), **_SHOWN[shown])
            names = source_names(self.actor, (item.source_id for item in items.rows))
            failed = Run.objects.filter(id__in=[item.run_id for item in items.rows if item.error_code])
            causes = dict(failed.values_list("id", "error_message"))
            at_quota = found.job.pause_code == Code.INTERPRETATION_QUOTA_EXCEEDED
            allowance = Allowance(get_usage(actor=self.actor)) if at_quota else None
        job = summary(found)
        counts = {"all": job["progress"]["total"], "changed": job["changes"]["sources_changed"], **found.statuses}
        return self.render(
            "records/job.html",
            job=job,
            allowance=allowance,
            by_field=list(job["changes"]["by_field"].items())[:FIELDS_SHOWN],
            tabs=[(name, counts.get(name, 0)) for name in _SHOWN if counts.get(name) or name in (shown, "all")],
            shown=shown,
            rows=[(item, names[item.source_id], item.run_id and causes.get(item.run_id)) for item in items.rows],
            cursor=items.next_cursor,
        )


class Preview(Page):
    def get(self, request: HttpRequest, job_id: UUID) -> HttpResponse:
        """The changes to the source at the cursor, or with `next` to the one after it, going round at the end.

        What comes next is looked up only then, because a running job finds more while this is on the screen.
        """
        changed = partial(list_job_items, actor=self.actor, job_id=job_id, changed=True)
        job, page = get_job(actor=self.actor, job_id=job_id).job, self.page_request(1)
        if "next" in request.GET:
            page = PageRequest(changed(page=page).next_cursor, 1)
        found, several = changed(page=page), job.status in ACTIVE_JOB or job.changes.get("sources_changed", 0) > 1
        context: dict[str, Any] = {"job_id": job_id, "cursor": page.cursor or "", "several": several}
        for item in found.rows:
            assert item.run_id is not None
            first = PageRequest(limit=PREVIEWED_CHANGES)
            diff = diff_runs(actor=self.actor, run_id=item.run_id, against=item.before_run_id, page=first)
            titles = entity_names(self.actor, (change.entity_id for change in diff.changes))
            context["changes"] = [(change, titles[change.entity_id]) for change in diff.changes]
            context |= {"item": item, "name": source_names(self.actor, [item.source_id])[item.source_id], "diff": diff}
        return self.render("records/job_preview.html", **context)


class JobAction(Page):
    act: Callable[..., Progress] | None = None
    done = ""

    def post(self, request: HttpRequest, job_id: UUID) -> HttpResponse:
        assert self.act is not None
        switching = self.act(actor=self.actor, job_id=job_id).job.promotion in SWITCHING
        return self.redirect(f"/jobs/{job_id}", "This goes on in the background." if switching else self.done)


urlpatterns = [
    path("jobs", Jobs.as_view()),
    path("jobs/new", NewJob.as_view()),
    path("jobs/<uuid:job_id>", JobPage.as_view()),
    path("jobs/<uuid:job_id>/preview", Preview.as_view()),
    path("jobs/<uuid:job_id>/cancel", JobAction.as_view(act=cancel_job, done="The job has stopped.")),
    path("jobs/<uuid:job_id>/promote", JobAction.as_view(act=promote_job, done="The new runs are current.")),
    path("jobs/<uuid:job_id>/rollback", JobAction.as_view(act=roll_back_job, done="The earlier runs are current.")),
]
