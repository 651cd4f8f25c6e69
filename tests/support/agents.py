"""The official MCP client, made synchronous."""

import json
import ssl
from contextlib import asynccontextmanager, contextmanager

import httpx2
from anyio.from_thread import start_blocking_portal
from mcp import Client, Implementation, StdioServerParameters
from mcp.client.streamable_http import streamable_http_client

from tests.support.installation import NEOTOMA

AGENT_ID = "test-agent/1.2"


class Agent:
    """The client checks every reply against the tool's output schema."""

    def __init__(self, portal, client):
        self._portal, self._client = portal, client

    def tools(self):
        return {tool.name: tool for tool in self._portal.call(self._client.list_tools).tools}

    def result(self, tool, **arguments):
        return self._portal.call(self._client.call_tool, tool, arguments)

    def __call__(self, tool, **arguments):
        result = self.result(tool, **arguments)
        assert not result.is_error, result.content
        assert json.loads(result.content[0].text) == result.structured_content
        return result.structured_content

    def refusal(self, tool, **arguments):
        result = self.result(tool, **arguments)
        assert result.is_error, result.content
        return {name: value for name, value in json.loads(result.content[0].text).items() if name != "trace_id"}

    def every(self, tool, **arguments):
        page = self(tool, **arguments)
        more = self.every(tool, **arguments | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
        return page["results"] + more


@contextmanager
def _agent(transport, mode):
    name, version = AGENT_ID.split("/")
    client = Client(transport, mode=mode, client_info=Implementation(name=name, version=version))
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(client):
        yield Agent(portal, client)


def over_stdio(environment, mode="auto"):
    return _agent(StdioServerParameters(command=str(NEOTOMA), args=["mcp"], env=environment), mode)


def over_http(url, token, mode="auto"):
    @asynccontextmanager
    async def transport():
        headers = {"Authorization": f"Bearer {token}"}
        async with (
            httpx2.AsyncClient(headers=headers, timeout=180, verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)) as http,
            streamable_http_client(f"{url}/mcp", http_client=http) as streams,
        ):
            yield streams

    return _agent(transport(), mode)
