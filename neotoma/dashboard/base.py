"""What all pages share: the session, rendering, and the ways to answer a form."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode, urlsplit

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import render
from django.views import View
from django_htmx.http import HttpResponseClientRedirect, trigger_client_event

from neotoma.api import rate_limit
from neotoma.dashboard.access.sessions import Visitor
from neotoma.dashboard.browser import is_htmx, visitor_of
from neotoma.dashboard.errors import previous_page
from tenants.errors import Code, NeotomaError
from tenants.paging import PageRequest
from tenants.scope import Actor
from tenants.storable import why_unstorable

ROWS_PER_PAGE = 50


class PublicPage(View):
    """A `NeotomaError` that a handler lets through is shown by `errors.explain`."""

    @property
    def htmx(self) -> bool:
        return is_htmx(self.request)

    def render(self, template: str, /, *, status: int = 200, **context: object) -> HttpResponse:
        """`template` is a path under templates/dashboard."""
        return render(self.request, f"dashboard/{template}", context, status=status)

    def redirect(self, to: str, message: str = "") -> HttpResponse:
        """Load a whole page, also from htmx, and show `message` there as a toast."""
        if message:
            messages.success(self.request, message)
        return HttpResponseClientRedirect(to) if self.htmx else HttpResponseRedirect(to, status=303)


class Page(PublicPage):
    """A page that needs a sign-in."""

    visitor: Visitor

    @property
    def actor(self) -> Actor:
        return self.visitor.actor.reading() if self.request.method in ("GET", "HEAD") else self.visitor.actor

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if (visitor := visitor_of(request)) is None:
            return self.redirect(sign_in_url(request))
        self.visitor = visitor
        rate_limit.admit(visitor.session_id)
        sent = [[name, *values] for data in (request.GET, request.POST) for name, values in data.lists()]
        if reason := why_unstorable([request.path, sent], 3):
            raise NeotomaError(Code.INVALID_REQUEST, f"The request {reason}. Remove it and try again.")
        return super().dispatch(request, *args, **kwargs)

    def page_request(self, limit: int = ROWS_PER_PAGE) -> PageRequest:
        return PageRequest(self.request.GET.get("cursor") or None, limit)


def sign_in_url(request: HttpRequest) -> str:
    """It leads back to the page that the person was looking at, and never to a fragment or a form's target."""
    wanted = request.get_full_path()
    if is_htmx(request) or request.method not in ("GET", "HEAD"):
        wanted = urlsplit(previous_page(request) or "/")._replace(scheme="", netloc="").geturl()
    return "/login" if wanted == "/" else f"/login?{urlencode({'next': wanted})}"


def with_toast(response: HttpResponse, message: str) -> HttpResponse:
    """For an answer to htmx that stays on the page."""
    return trigger_client_event(response, "toast", {"message": message, "tone": "success"})


@contextmanager
def refusals_in(form: BaseForm) -> Iterator[None]:
    """Put a refusal on the validated form, at the field that it names, so that what was typed is not lost."""
    try:
        yield
    except NeotomaError as error:
        if error.code == Code.NOT_FOUND:
            raise
        named = str(error.context.get("field"))
        # The API's name for it may be a path, such as `interpretation_config.locale`, which is no use beside a label.
        if field := next((each for each in (named, named.rpartition(".")[2]) if each in form.fields), None):
            form.add_error(field, re.sub(f"^`{re.escape(named)}` ", "This ", error.detail))
        else:
            form.add_error(None, error.detail)
