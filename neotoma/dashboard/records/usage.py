"""Meters, charts, and what it means to be at a limit."""

from django.http import HttpRequest, HttpResponse
from django.urls import path

from interpretation.usage_history import Unit, usage_history
from neotoma.dashboard.base import Page
from neotoma.dashboard.records.charts import chart
from neotoma.dashboard.records.quota import Allowance
from neotoma.dashboard.templating import number, size
from quotas.usage import get_usage

_SPANS: dict[str, tuple[int, Unit]] = {"30d": (30, "day"), "90d": (90, "day"), "12m": (12, "month")}


class UsagePage(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        span = asked if (asked := request.GET.get("span", "")) in _SPANS else "30d"
        count, unit = _SPANS[span]
        usage, periods = get_usage(actor=self.actor), usage_history(actor=self.actor, unit=unit, count=count)
        labels = [f"{each.start.day} {each.start:%b}" if unit == "day" else f"{each.start:%b %Y}" for each in periods]
        stored, runs = [each.stored_bytes for each in periods], [each.runs for each in periods]
        failed = [each.failed_runs for each in periods]
        run_tips = [f"{each.runs:,}, of which {each.failed_runs:,} failed" for each in periods]
        return self.render(
            "records/usage.html",
            usage=usage,
            allowance=Allowance(usage),
            span=span,
            spans=_SPANS,
            unit=unit,
            periods=list(zip(labels, periods, strict=True)),
            storage_chart=chart(labels, stored, [size(each) for each in stored], show=size, binary=True),
            storage_summary=f"From {size(stored[0])} to {size(stored[-1])}",
            runs_chart=chart(labels, runs, run_tips, show=number, parts=failed),
            runs_summary=f"{sum(runs):,} in all, of which {sum(failed):,} failed",
        )


urlpatterns = [path("usage", UsagePage.as_view())]
