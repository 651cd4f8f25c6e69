"""How long each retention class keeps a package."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from neotoma.admin.access import operator_name
from neotoma.admin.base import OperatorAdmin
from neotoma.admin.forms import DurationForm
from neotoma.admin.wording import span, with_note
from sources.models import RetentionClass
from sources.retention.classes import set_duration
from sources.retention.durations import write_duration


class RetentionAdmin(OperatorAdmin):
    slug, title, noun = "retention", "Retention classes", "retention class"
    intro = "How long a package is kept once it is finalized. Those that are finalized already keep their dates."
    pages = ("change",)
    list_display = ("name", "kept_for")
    ordering = ("default_duration",)

    @admin.display(description="Class", ordering="class_id")
    def name(self, row: RetentionClass) -> str:
        return row.class_id

    @admin.display(description="Kept for", ordering="default_duration")
    def kept_for(self, row: RetentionClass) -> str:
        if row.default_duration is None:
            return "Forever"
        exact, years = span(row.default_duration.total_seconds(), exact=True), round(row.default_duration.days / 365.25)
        return with_note(exact, f"about {years:,} years") if years > 1 else exact

    def change_page(self, request: HttpRequest, key: str) -> HttpResponse:
        row = self.find(request, key)
        form = DurationForm(request.POST or None, initial={"duration": write_duration(row.default_duration)})

        def save() -> HttpResponse:
            if form.changes:
                set_duration(class_id=row.class_id, by=operator_name(request), **form.changes)
            return self.done(request, f"Saved the duration of {row.class_id}." if form.changes else "Nothing changed.")

        return self.form_page(request, "form", form, save, title=row.class_id, intro=self.intro, button="Save duration")
