"""The list of sources."""

from django.http import HttpRequest, HttpResponse

from neotoma.dashboard.base import Page
from sources.queries import list_sources


class SourceList(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render("sources/list.html", page=list_sources(actor=self.actor, page=self.page_request()))
