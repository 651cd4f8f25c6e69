"""A short form that leads to one operation: a dialog for htmx, and otherwise a page of its own."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, QueryDict

from neotoma.dashboard.base import Page, refusals_in


class Question(Page):
    """`prepare` runs first for both methods. It finds the subject, and returns the path to go back to."""

    title: str
    button: str
    explanation = ""
    back: str
    form_class: type[forms.Form]

    def get(self, request: HttpRequest, **ids: Any) -> HttpResponse:
        self.back = self.prepare(**ids)
        return self.show(form=self.form(None))

    def post(self, request: HttpRequest, **ids: Any) -> HttpResponse:
        self.back = self.prepare(**ids)
        form = self.form(request.POST)
        if form.is_valid():
            with refusals_in(form):
                return self.submit(**form.cleaned_data)
        return self.show(status=422, form=form)

    def prepare(self, *args: Any, **ids: Any) -> str:
        return self.back

    def form(self, data: QueryDict | None) -> forms.Form:
        return self.form_class(data)

    def submit(self, *args: Any, **values: Any) -> HttpResponse:
        raise NotImplementedError

    def show(self, body: str = "question", status: int = 200, **context: object) -> HttpResponse:
        frame = "records/in_dialog.html" if self.htmx else "records/on_page.html"
        return self.render(frame, status=status, view=self, body=f"dashboard/records/{body}.html", **context)
