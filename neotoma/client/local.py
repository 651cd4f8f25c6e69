"""The client that works in this process. Its requests go straight to their views, with no socket and no token."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from io import BytesIO
from typing import Any, cast

import httpx
from django.conf import settings
from django.core.handlers.wsgi import WSGIRequest
from django.http import HttpResponse, HttpResponseBase
from django.urls import Resolver404, resolve
from rest_framework.request import Request

from ledger.tracing import current_trace_id, traced
from neotoma.api.base import TenantView
from neotoma.api.problems import not_found
from neotoma.client.operations import Client
from tenants.ids import new_id
from tenants.scope import Actor, release_connection, require_write
from tenants.tokens import Bearer

# No header can arrive under this name, and only `_Vouched` reads it.
_ACTOR = "neotoma.actor"


class LocalClient(Client):
    """`actor` is what the operations' own functions take. `attend` is called while there is work for a worker."""

    def __init__(self, actor: Actor, attend: Callable[[], None] = lambda: None) -> None:
        super().__init__(httpx.Client(base_url="http://localhost", transport=_ToViews(actor), trust_env=False))
        self.actor = actor
        self._ensure_workers = attend

    def _attend(self) -> None:
        self._ensure_workers()


class _Vouched(TenantView):
    """Whoever made the client has established who acts, and has counted the request if it is to be counted."""

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        self.bearer = Bearer(request.META[_ACTOR], token_id=new_id(), is_staff=False)
        if request.method not in ("GET", "HEAD", "OPTIONS"):
            require_write(self.actor)


@cache
def _vouched(view: type[TenantView]) -> Callable[..., HttpResponseBase]:
    return cast(type[TenantView], type(view.__name__, (view, _Vouched), {})).as_view()


class _ToViews(httpx.BaseTransport):
    def __init__(self, actor: Actor) -> None:
        self._actor = actor

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        with traced(current_trace_id()):
            try:
                response = _dispatch(WSGIRequest(self._environ(request)))
            finally:
                release_connection()
        if isinstance(response, HttpResponse):
            return httpx.Response(response.status_code, headers=dict(response.items()), content=response.content)
        return httpx.Response(response.status_code, headers=dict(response.items()), stream=_Streamed(response))

    def _environ(self, request: httpx.Request) -> dict[str, Any]:
        headers = {name.upper().replace("-", "_"): value for name, value in request.headers.items()}
        return {
            **{
                name if name in ("CONTENT_TYPE", "CONTENT_LENGTH") else f"HTTP_{name}": headers[name]
                for name in headers
            },
            "REQUEST_METHOD": request.method,
            "PATH_INFO": request.url.path.encode().decode("latin-1"),
            "QUERY_STRING": request.url.query.decode(),
            "wsgi.url_scheme": "http",
            "wsgi.input": BytesIO(request.read()),
            _ACTOR: self._actor,
        }


def _dispatch(request: WSGIRequest) -> HttpResponseBase:
    try:
        match = resolve(request.path_info, settings.ROOT_URLCONF)
    except Resolver404:
        return not_found(request)
    view = getattr(match.func, "view_class", object)
    return _vouched(view)(request, **match.kwargs) if issubclass(view, TenantView) else not_found(request)


class _Streamed(httpx.SyncByteStream):
    def __init__(self, response: HttpResponseBase) -> None:
        self._response = response

    def __iter__(self) -> Iterator[bytes]:
        return iter(cast(Iterable[bytes], self._response))

    def close(self) -> None:
        self._response.close()
