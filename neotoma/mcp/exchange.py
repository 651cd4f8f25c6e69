"""One request of streamable HTTP, passed through the SDK.

The SDK gets an event loop for just that long, and hands each tool call back to the request's own thread. So a tool has
the request's trace and its turn at the connection pool, and nothing of one tenant outlives the request.
"""

import asyncio
import json
import secrets
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Mapping, MutableMapping
from contextlib import suppress
from typing import Any

from asgiref.sync import async_to_sync, sync_to_async
from django.http import HttpResponse
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager

from neotoma.client.local import LocalClient
from neotoma.client.routes import Item
from neotoma.mcp.server import build_server
from tenants.scope import Actor

_SESSION = "Mcp-Session-Id"


class _ServedClient(LocalClient):
    def _poll(self, state: Item, path: str, is_busy: Callable[[Item], bool], seconds: float) -> Item:
        """Asks only once. When too many wait, the route answers early to free its thread, and so must we."""
        return self.call("GET", path, query={"wait": seconds}) if is_busy(state) and seconds > 0 else state


def exchange(actor: Actor, headers: Mapping[str, str], body: bytes) -> HttpResponse:
    with _ServedClient(actor) as client:
        agent = _agent_in(headers.get(_SESSION, "")) or headers.get("User-Agent")
        server = build_server(lambda: client, lambda work: sync_to_async(work)(), shares_files=False, agent=agent)
        manager = StreamableHTTPSessionManager(
            server, json_response=True, stateless=True, max_request_body_size=len(body) + 1
        )
        response = async_to_sync(_through)(manager, headers, body)
    response["Cache-Control"] = "no-store"
    if response.status_code == 200 and (session := _session_for(body)):
        response[_SESSION] = session
    return response


async def _through(manager: StreamableHTTPSessionManager, headers: Mapping[str, str], body: bytes) -> HttpResponse:
    pairs = [(name.lower().encode("latin-1"), value.encode("latin-1")) for name, value in headers.items()]
    scope = {"type": "http", "method": "POST", "path": "/mcp", "query_string": b"", "headers": pairs}
    incoming: asyncio.Queue[dict[str, Any]] = asyncio.Queue()
    incoming.put_nowait({"type": "http.request", "body": body})
    response = HttpResponse()

    async def send(message: MutableMapping[str, Any]) -> None:
        response.status_code = message.get("status", response.status_code)
        for name, value in message.get("headers", ()):
            response[name.decode("latin-1")] = value.decode("latin-1")
        response.write(message.get("body", b""))

    async with manager.run():
        await manager.handle_request(scope, incoming.get, send)
    return response


def _session_for(body: bytes) -> str | None:
    """Before the protocol of 2026, a client names itself only in `initialize`. It does repeat its session's id in
    every request, so the id carries the name, and the server has nothing to remember. It grants nothing."""
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        if b'"initialize"' in body and (message := json.loads(body))["method"] == "initialize":
            name = "{name}/{version}".format_map(message["params"]["clientInfo"])[:200]
            return f"{secrets.token_hex(16)}.{urlsafe_b64encode(name.encode()).decode()}"
    return None


def _agent_in(session: str) -> str | None:
    with suppress(ValueError):
        return urlsafe_b64decode(session.partition(".")[2]).decode()
    return None
