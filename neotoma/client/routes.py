"""Calling routes: values in, JSON or bytes out, and refusals raised as `NeotomaError`."""

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Generic, NotRequired, Self, TypeVar, cast
from urllib.parse import quote, urlencode
from uuid import UUID

import httpx
from typing_extensions import TypedDict

from neotoma import shapes
from tenants.errors import Code, NeotomaError

Item = TypeVar("Item")
Id = str | UUID

MAX_PAGE = 1000
# What a proxy in front of the server is likely to accept.
MAX_QUERY_BYTES = 4000
_NOT_CONTEXT = ("type", "title", "status", "code", "detail")


class Routes:
    def __init__(self, http: httpx.Client) -> None:
        self._http = http
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.interrupt()
        self._http.close()

    def interrupt(self) -> None:
        """Make the calls of other threads end at their next request. The client is of no use afterwards."""
        self._closing.set()

    def call(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        body: Mapping[str, Any] | bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Any:
        """Any route that answers with JSON, or with nothing. In `query`, None means not given."""
        with self._answer(method, path, query, body, headers) as response:
            if response.status_code == 204:
                return None
            try:
                return json.loads(response.read())
            except ValueError:
                raise self._foreign(response) from None

    def download(self, path: str, *, query: Mapping[str, Any] | None = None, start: int = 0) -> Iterator[bytes]:
        """Any route that answers with a file. Raises if it breaks off, so a part is never taken for the whole."""
        headers = {"Range": f"bytes={start}-"} if start else {}
        with self._answer("GET", path, query, None, headers) as response:
            if start and response.status_code != 206:
                raise self._foreign(response)
            yield from response.iter_bytes()

    def listing(self, path: str, **query: Any) -> "Listing[Any]":
        """Any route that answers with a list."""
        return Listing(self, path, query)

    def _send(self, request: httpx.Request) -> httpx.Response:
        return self._http.send(request, stream=True)

    def _pause(self, seconds: float) -> None:
        if self._closing.wait(seconds):
            raise NeotomaError(Code.CANCELLED, "The client was closed.")

    @contextmanager
    def _answer(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None,
        body: Mapping[str, Any] | bytes | None,
        headers: Mapping[str, str] | None,
    ) -> Iterator[httpx.Response]:
        self._pause(0)
        media_type = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        content = body if body is None or isinstance(body, bytes) else as_json(body).encode()
        headers = {**({} if body is None else {"Content-Type": media_type}), **(headers or {})}
        if len(asked := query_string(query or {})) > MAX_QUERY_BYTES:
            raise NeotomaError(Code.LIMIT_EXCEEDED, f"A query and its filters may take {MAX_QUERY_BYTES} bytes.")
        # Always below the base URL, so that the token goes nowhere else.
        url = f"{str(self._http.base_url).rstrip('/')}/{path.lstrip('/')}{'?' if asked else ''}{asked}"
        try:
            response = self._send(self._http.build_request(method, url, content=content, headers=headers))
            try:
                if not response.is_success:
                    raise self._refusal(response)
                yield response
            finally:
                response.close()
        except httpx.HTTPError as error:
            detail = f"{self._address} cannot be reached: {error}"
            raise NeotomaError(Code.UNAVAILABLE, detail, unreachable=True) from None

    def _refusal(self, response: httpx.Response) -> NeotomaError:
        with suppress(ValueError, KeyError, TypeError):
            problem = json.loads(response.read())
            # A newer server may have codes that this client does not know.
            code = Code.__members__.get(problem["code"], Code.SYSTEM_ERROR)
            context = {name: value for name, value in problem.items() if name not in _NOT_CONTEXT}
            return NeotomaError(code, str(problem["detail"]), **context)
        return self._foreign(response)

    def _foreign(self, response: httpx.Response) -> NeotomaError:
        moved = f" It points to {response.headers['Location']:.200}." if response.has_redirect_location else ""
        detail = f"{self._address} answered {response.status_code}, and not as Neotoma would.{moved}"
        # A proxy that finds one body too large will still pass the next.
        return NeotomaError(Code.UNAVAILABLE, detail, unreachable=response.status_code != 413)

    @property
    def _address(self) -> str:
        return str(self._http.base_url.copy_with(userinfo=b""))


class Page(TypedDict, Generic[Item]):
    """While `next_cursor` is not null there is more: ask again with it as `cursor`, and all else the same."""

    results: list[Item]
    next_cursor: str | None
    warnings: NotRequired[list[shapes.RunWarning]]
    complete: NotRequired[bool]


@dataclass(frozen=True)
class Listing(Generic[Item]):
    """Iterating gives every item, and fetches the pages as they are needed."""

    _routes: Routes
    _path: str
    _query: Mapping[str, Any]

    def __iter__(self) -> Iterator[Item]:
        return (item for page in self.pages() for item in page["results"])

    def pages(self, limit: int = MAX_PAGE) -> Iterator[Page[Item]]:
        yield (page := self.page(limit))
        while page["next_cursor"] is not None:
            yield (page := self.page(limit, page["next_cursor"]))

    def page(self, limit: int = 100, cursor: str | None = None) -> Page[Item]:
        page = self._routes.call("GET", self._path, query={**self._query, "limit": limit, "cursor": cursor})
        following = page.pop("next")
        page["next_cursor"] = following and httpx.URL(following).params["cursor"]
        return cast(Page[Item], page)


def path_of(template: str, **parts: Id) -> str:
    """Fills in a route. Each part stays one segment, so that no input can lead to another route."""
    segments = {}
    for name, part in parts.items():
        try:
            if name.endswith("_id"):
                segments[name] = str(UUID(str(part)))
            elif part and "/" not in str(part):
                segments[name] = quote(str(part), safe="").replace(".", "%2E")
            else:
                raise ValueError(part)
        except ValueError:
            advice = " Ids are UUIDs." if name.endswith("_id") else ""
            detail = f"There is no {name.removesuffix('_id')} {str(part)!a:.80}.{advice}"
            raise NeotomaError(Code.NOT_FOUND, detail, field=name) from None
    return template.format(**segments)


def given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def query_string(query: Mapping[str, Any]) -> str:
    texts = {name: value if isinstance(value, str) else _query_text(value) for name, value in given(**query).items()}
    try:
        return urlencode(texts)
    except UnicodeEncodeError:
        raise NeotomaError(Code.INVALID_REQUEST, "An option holds characters that are not valid Unicode.") from None


def as_json(value: object) -> str:
    """Decimals, dates and UUIDs become the strings that the API takes."""
    try:
        return json.dumps(value, default=_spelled, allow_nan=False, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise NeotomaError(Code.INVALID_REQUEST, f"A value cannot be sent as JSON: {error}.") from None


def _query_text(value: object) -> str:
    return _spelled(value) if isinstance(value, Decimal | date | UUID) else as_json(value)


def _spelled(value: object) -> str:
    match value:
        case Decimal():
            return format(value, "f")
        case date():
            return value.isoformat()
        case UUID():
            return str(value)
    raise TypeError(f"JSON has no {type(value).__name__}")
