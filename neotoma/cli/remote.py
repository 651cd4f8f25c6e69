"""The client that talks to a server."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import httpx

from neotoma import shapes
from tenants.errors import Code, NeotomaError


class RemoteClient:
    def __init__(self, http: httpx.Client) -> None:
        self._http = http

    def ingest(self, content: Iterable[bytes], byte_size: int, options: Mapping[str, Any]) -> shapes.Ingested:
        query = {name: value if isinstance(value, str) else json.dumps(value) for name, value in options.items()}
        headers = {"Content-Length": str(byte_size), "Content-Type": "application/octet-stream"}
        return cast(shapes.Ingested, self._call("POST", "v1/sources", params=query, content=content, headers=headers))

    def children(self, source_id: str) -> Iterator[shapes.Source]:
        return self._every("v1/sources", parent_source_id=source_id)

    def latest_run(self, source_id: str) -> shapes.Run | None:
        return next(self._every(f"v1/sources/{source_id}/runs", limit=1), None)

    def reinterpret(self, source_id: str, config: Mapping[str, Any] | None) -> shapes.Run:
        body = {"interpretation_config": config}
        return cast(shapes.Run, self._call("POST", f"v1/sources/{source_id}/reinterpret", json=body))

    def wait_for_run(self, run_id: str, seconds: float) -> shapes.Run:
        return cast(shapes.Run, self._call("GET", f"v1/runs/{run_id}", params={"wait": seconds}))

    def observations(self, run_id: str) -> Iterator[shapes.Observation]:
        return self._every(f"v1/runs/{run_id}/observations")

    def _every(self, path: str, **query: Any) -> Iterator[Any]:
        query.setdefault("limit", 1000)
        while True:
            page = self._call("GET", path, params=query)
            yield from page["results"]
            if page["next"] is None:
                return
            # Only the cursor is taken from the link, so that the token goes nowhere but to NEOTOMA_URL.
            query["cursor"] = httpx.URL(page["next"]).params["cursor"]

    def _call(self, method: str, path: str, **request: Any) -> Any:
        try:
            response = self._http.request(method, path, **request)
            body = response.json()
        except httpx.HTTPError as error:
            raise NeotomaError(Code.UNAVAILABLE, f"{self._http.base_url} cannot be reached: {error}") from None
        except ValueError:
            body = None
        if response.is_success and body is not None:
            return body
        if isinstance(body, dict) and "detail" in body:
            # A newer server may have codes that this client does not know.
            raise NeotomaError(Code.__members__.get(body.get("code", ""), Code.SYSTEM_ERROR), str(body["detail"]))
        raise NeotomaError(
            Code.UNAVAILABLE, f"{self._http.base_url} answered {response.status_code}, and not as Neotoma would."
        )


@contextmanager
def remote_client(url: str, token: str) -> Iterator[RemoteClient]:
    try:
        http = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {token.strip()}"}, timeout=300)
    except (httpx.InvalidURL, UnicodeError):
        raise NeotomaError(Code.INVALID_REQUEST, "NEOTOMA_URL or NEOTOMA_TOKEN is malformed.") from None
    with http:
        yield RemoteClient(http)
