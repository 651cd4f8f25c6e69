"""What all views share: the token or session, the parsing of input, and the forms of reply."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, cast
from uuid import UUID

import orjson
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from rest_framework.request import Request
from rest_framework.views import APIView

from interpretation.waiting import wait_for_run
from neotoma import presenters, shapes
from neotoma.api import idempotency, rate_limit
from neotoma.api.bodies import json_object, small_body
from neotoma.api.idempotency import Outcome
from neotoma.api.inputs import Input, NoInput
from neotoma.api.openapi import describe
from neotoma.dashboard.browser import has_csrf_header, visitor_of
from tenants.errors import Code, NeotomaError
from tenants.paging import PageRequest
from tenants.scope import Actor, require_write
from tenants.tokens import Bearer, authenticate

Handler = Callable[..., HttpResponseBase]

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")


class PublicView(APIView):
    """Always JSON, whatever the client says it accepts."""

    query: dict[str, Any]
    body: dict[str, Any]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        """Replaces DRF's negotiation, authentication and throttling."""

    def options(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        return HttpResponse(status=204)


class TenantView(PublicView):
    bearer: Bearer
    _replayed = False

    @property
    def actor(self) -> Actor:
        return self.bearer.actor.reading() if self.request.method in _SAFE_METHODS else self.bearer.actor

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        self.bearer = _identify(request._request)
        request.META["neotoma.user_id"] = str(self.actor.user_id)
        rate_limit.admit(self.bearer.token_id)
        if request.method not in _SAFE_METHODS:
            require_write(self.actor)

    def once(self, act: Callable[[], Outcome], *, content: object = None, atomic: bool = True) -> Outcome:
        """Carry out a POST, honouring its Idempotency-Key. `content` stands for a body that is not `self.body`."""
        key = self.request.META.get("HTTP_IDEMPOTENCY_KEY")
        if key is None:
            return act()
        outcome, self._replayed = idempotency.once(self.actor, key, self._asked(content), act, atomic=atomic)
        return outcome

    def reply_once(self, act: Callable[[], Outcome], *, atomic: bool = True) -> HttpResponse:
        status, body = self.once(act, atomic=atomic)
        return reply(body, status)

    def is_repeat(self) -> bool:
        """Whether `once` will replay, for a view that must store something first. Refuses a misused key."""
        key = self.request.META.get("HTTP_IDEMPOTENCY_KEY")
        return key is not None and idempotency.was_answered(self.actor, key, self._asked(None))

    def _asked(self, content: object) -> object:
        query = {name: value for name, value in self.query.items() if name != "wait"}
        return [self.request.path, query, self.body, content]

    def after_wait(self, run: shapes.Run, seconds: float) -> shapes.Run:
        """A run that this request started, brought up to date. An outage now must not hide that it was started."""
        if not self.query["wait"] or run["status"] not in ("pending", "running"):
            return run
        reader = self.actor.reading()
        try:
            return presenters.run(reader, wait_for_run(actor=reader, run_id=UUID(run["run_id"]), seconds=seconds))
        except (NeotomaError, OperationalError, InterfaceError):
            return run

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        if self._replayed:
            response["Idempotent-Replayed"] = "true"
        response.headers.setdefault("Cache-Control", "private, no-cache")
        return super().finalize_response(request, response, *args, **kwargs)

    def page_request(self) -> PageRequest:
        """Takes the paging parameters out of the query, which leaves the filters."""
        return PageRequest(self.query.pop("cursor"), self.query.pop("limit"))

    def page(self, results: Sequence[object], next_cursor: str | None = None, **more: object) -> HttpResponse:
        following = None
        if next_cursor is not None:
            query = self.request.GET.copy()
            query["cursor"] = next_cursor
            following = self.request.build_absolute_uri(f"?{query.urlencode()}")
        return reply({"results": results, "next": following, **more})


def _identify(request: HttpRequest) -> Bearer:
    """By the token, or else by the dashboard's session, whose id then stands for the token's."""
    scheme, _, secret = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    if scheme.lower() == "bearer" and secret.strip():
        return authenticate(secret.strip())
    if (visitor := visitor_of(request)) is None:
        raise NeotomaError(Code.UNAUTHENTICATED, "Send the header `Authorization: Bearer TOKEN`.")
    if request.method not in _SAFE_METHODS and not has_csrf_header(request):
        raise NeotomaError(Code.FORBIDDEN, "A change made with a session needs `X-CSRFToken`. Reload the page.")
    return Bearer(visitor.actor, visitor.session_id, visitor.user.is_staff)


def reply(body: object, status: int = 200) -> HttpResponse:
    return HttpResponse(orjson.dumps(body), status=status, content_type="application/json")


def route(
    name: str, *, query: type[Input] = NoInput, body: type[Input] | None = None, **description: Any
) -> Callable[[Handler], Handler]:
    """Declare a handler's input once, both to parse it into `self.query` and `self.body` and to document it."""

    def decorate(handler: Handler) -> Handler:
        @wraps(handler)
        def parsing(view: PublicView, request: Request, **path: Any) -> HttpResponseBase:
            if repeated := [key for key, values in request.GET.lists() if len(values) > 1]:
                raise NeotomaError(Code.INVALID_REQUEST, f"`{repeated[0]:.80}` is given more than once.")
            view.query = query.parse(request.GET.dict())
            view.body = body.parse(json_object(small_body(request))) if body else {}
            return handler(view, request, **path)

        return cast(Handler, describe(name, handler.__name__, query, body, **description)(parsing))

    return decorate
