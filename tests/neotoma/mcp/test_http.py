"""Who may call `/mcp`, and what it says to requests that no client would send."""

import json
import sys
from subprocess import run
from unittest import mock

import pytest
from mcp import MCPError

from interpretation import waiting
from neotoma.accounts import create_token, revoke_token
from tests.support.agents import over_http
from tests.support.api import Api, at_once

HEADERS = {"Accept": "application/json, text/event-stream", "Content-Type": "application/json"}


def call(api, tool="get_usage", headers=None, **arguments):
    message = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": tool, "arguments": arguments}}
    return api.post("/mcp", content=json.dumps(message), headers=HEADERS | (headers or {}))


def refusal(response):
    return response.status_code, response.json()["code"]


def test_it_needs_a_token_that_is_still_valid(owner):
    issued = create_token(actor=owner.actor)
    assert call(Api(issued.secret)).status_code == 200
    revoke_token(actor=owner.actor, token_id=issued.token_id)

    for api in (Api(), Api("nt_unknown"), Api(issued.secret)):
        response = call(api)
        assert (refusal(response), response.headers["WWW-Authenticate"]) == ((401, "UNAUTHENTICATED"), "Bearer")


def test_a_call_counts_once_against_the_limit_that_it_shares_with_rest(owner, settings):
    source_id = owner.store(b"Reading this takes several routes.")
    settings.RATE_LIMIT = 3
    api = Api(create_token(actor=owner.actor).secret)

    api.usage()
    assert not any(call(api, "read_source", source_id=source_id).json()["result"].get("isError") for _ in range(2))
    refused = call(api)

    assert refusal(refused) == (429, "RATE_LIMITED")
    assert 0 < int(refused.headers["Retry-After"]) <= 60


def test_the_official_client_is_told_why_it_is_refused_and_can_go_on(owner, server, settings):
    with over_http(server.url, owner.token) as agent:
        settings.RATE_LIMIT = 1
        owner.get("/v1/usage")
        with pytest.raises(MCPError, match=r"RATE_LIMITED: .*Try again in"):
            agent("get_usage")
        settings.RATE_LIMIT = 0
        assert agent("get_usage")["total_sources"] == 0


def test_when_too_many_wait_an_agent_is_answered_at_once(owner, settings):
    settings.MAX_WAITERS = 0
    with mock.patch.object(waiting, "get_run", wraps=waiting.get_run) as looks:
        stored = call(owner, "ingest", content="eA==", wait=5).json()["result"]["structuredContent"]
    assert (stored["interpretation"]["status"], looks.call_count) == ("pending", 1)


def test_other_hosts_and_other_sites_pages_are_refused(owner):
    assert refusal(call(owner, headers={"Host": "other.example"})) == (400, "INVALID_REQUEST")
    assert refusal(call(owner, headers={"Origin": "https://other.example"})) == (403, "FORBIDDEN")
    assert call(owner, headers={"Origin": "http://localhost:8000"}).status_code == 200
    assert owner.get("/mcp").status_code == 405


def test_tenants_that_call_at_once_each_get_their_own_answer(owner, outsider):
    tenants = [owner, outsider] * 8
    answers = at_once(len(tenants), lambda number: call(tenants[number]).json()["result"]["structuredContent"])
    assert [answer["user_id"] for answer in answers] == [str(tenant.actor.user_id) for tenant in tenants]


def test_a_write_carries_the_requests_trace_and_an_unnamed_agent_is_known_by_its_program(owner):
    response = call(owner, "ingest", {"User-Agent": "curl/8", "Mcp-Session-Id": "a.%"}, content="eA==", wait=0)
    stored = response.json()["result"]["structuredContent"]
    assert (stored["interpretation"]["trace_id"], stored["source_agent_id"]) == (
        response.headers["X-Trace-Id"],
        "curl/8",
    )


@pytest.mark.parametrize("version", ["2025-06-18", "2026-07-28"])
def test_a_malformed_message_is_refused(owner, settings, version):
    settings.MAX_JSON_BYTES = 200_000
    headers = HEADERS | {"MCP-Protocol-Version": version}
    for body in (b"", b"{", b"[]", b"\xff", b'{"method": "initialize"}', b"[" * 100_000, bytes(200_001)):
        assert owner.post("/mcp", content=body, headers=headers).is_client_error, body[:20]


def test_odd_arguments_are_refused_and_store_nothing(owner):
    for value in ("\ud800", float("nan"), 10**400):
        response = call(owner, "ingest_structured", entity_type="task", properties={"title": value})
        assert response.is_client_error or response.json()["result"]["isError"], value
        assert "SYSTEM_ERROR" not in response.text
    assert "no tool" in call(owner, "drop_everything").json()["error"]["message"]
    assert owner.entities() == []


def test_a_web_process_loads_the_sdk_only_for_a_caller_with_a_token():
    script = """
import sys, httpx
from neotoma.wsgi import application
response = httpx.Client(transport=httpx.WSGITransport(application)).post("http://localhost/mcp")
print(response.status_code, "mcp" in sys.modules)
"""
    assert run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "401 False\n"
