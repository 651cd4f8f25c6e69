"""Every tool, driven by the official client over stdio and over streamable HTTP."""

import json
import os
from base64 import b64encode
from contextlib import ExitStack
from uuid import uuid4

import pytest

from neotoma import accounts
from neotoma.mcp.bounds import MAX_REPLY_BYTES
from tenants.models import Scope
from tests.support.agents import AGENT_ID, over_http, over_stdio
from tests.support.api import Tenant, ok
from tests.support.samples import CONTACTS_CSV, INVOICE, INVOICE_PDF, files_in
from tests.support.servers import http_server

WRITING = {"ingest", "ingest_structured", "reinterpret", "correct", "merge_entities"}
READING = {
    "search",
    "list_entities",
    "get_entity",
    "get_provenance",
    "get_run",
    "read_source",
    "list_schemas",
    "get_usage",
}
SECRET = "nt_shared-by-the-tests-of-this-file"


@pytest.fixture(scope="module")
def stdio_agent(listening):
    with over_stdio({"NEOTOMA_URL": listening.url, "NEOTOMA_TOKEN": SECRET}) as agent:
        yield agent


@pytest.fixture
def connect(owner, server, worker, request, monkeypatch):
    """The one process that the tests share knows a secret, which each test gives to a token of its own."""
    with ExitStack() as stack:

        def connect(transport, scope=Scope.WRITE):
            with monkeypatch.context() as patch:
                patch.setattr(accounts, "new_secret", lambda: SECRET)
                accounts.create_token(actor=owner.actor, scope=scope)
            if transport == "stdio":
                return request.getfixturevalue("stdio_agent")
            return stack.enter_context(over_http(server.url, SECRET, "legacy" if "2025" in transport else "auto"))

        yield connect


@pytest.fixture(params=["stdio", "http"])
def transport(request):
    return request.param


@pytest.fixture
def agent(connect, transport):
    return connect(transport)


def inline(content):
    return b64encode(content).decode()


def test_the_tools_are_listed_with_schemas_and_hints(agent):
    tools = agent.tools()

    assert set(tools) == WRITING | READING
    assert {name for name, tool in tools.items() if tool.annotations.read_only_hint} == READING
    assert all(tool.description and tool.output_schema["required"] for tool in tools.values())
    assert tools["correct"].input_schema["required"] == ["entity_id", "field", "value"]
    assert "$ref" not in json.dumps([tool.input_schema for tool in tools.values()])


@pytest.mark.parametrize("transport", ["stdio", "http", "http with the handshake of 2025"])
def test_an_agent_ingests_finds_traces_corrects_and_rereads_an_invoice(agent, owner):
    stored = agent("ingest", content=inline(INVOICE_PDF), mime_type="application/pdf", file_name="bill.pdf")
    run, source_id = stored["interpretation"], stored["source_id"]
    entity_id = run["entities"][0]["entity_id"]
    assert (run["status"], stored["source_agent_id"], stored["current_run_id"]) == (
        "completed",
        AGENT_ID,
        run["run_id"],
    )
    assert agent("get_run", run_id=run["run_id"]) == run == owner.read(f"/v1/runs/{run['run_id']}")

    found = agent("search", query="JP-2025-0142")["results"]
    assert {entity_id, source_id} <= {hit.get("entity_id") or hit["source_id"] for hit in found}
    assert len(agent.every("list_entities", entity_type="invoice", fields={"total.gte": 200})) == 1
    assert agent.every("list_entities", entity_type="invoice", fields={"total.gte": "1000"}) == []

    evidence = agent("get_provenance", entity_id=entity_id, field="total")["evidence"]
    start, end = evidence["span"]
    assert agent("read_source", source_id=source_id, start=start, limit=end - start)["text"] == evidence["quote"]

    assert agent("correct", entity_id=entity_id, field="total", value="200.00", reason="Agreed")["priority"] == 1000
    second = agent("reinterpret", source_id=source_id, interpretation_config={"locale": "de"})
    assert (second["status"], second["previous_run_id"]) == ("completed", run["run_id"])
    assert agent("get_entity", entity_id=entity_id)["fields"]["total"] == "200.00"
    assert agent("get_entity", entity_id=entity_id, as_of=run["completed_at"])["fields"]["total"] == "214.80"
    assert owner.read(f"/v1/entities/{entity_id}/provenance/total")["observation"]["source_agent_id"] == AGENT_ID
    assert agent("get_usage")["interpretation_count_month"] == 2


def test_an_agent_records_facts_with_their_source_and_merges_duplicates(agent, owner):
    (schema,) = agent("list_schemas", entity_type="contact")["results"]
    assert "emails" in schema["json_schema"]["properties"]
    assert len(agent.every("list_schemas", limit=3)) == len(owner.every("/v1/schemas"))

    first = agent("ingest_structured", entity_type="contact", properties={"name": "Desk"}, raw_content="Call the desk")
    second = agent("ingest_structured", entity_type="contact", properties={"emails": ["desk@example.com"]})
    survivor = agent("merge_entities", entity_id=first["entity_id"], into=second["entity_id"])

    assert survivor["entity_id"] == second["entity_id"]
    assert survivor["fields"] == {"name": "Desk", "emails": ["desk@example.com"]}
    assert agent("read_source", source_id=first["source_id"])["text"] == "Call the desk"


def test_another_tenants_ids_answer_as_unknown_ones(agent, owner, outsider, worker):
    with worker.held:
        theirs = outsider.ingest(CONTACTS_CSV, "contacts.csv")
    mine = {"entity_id": owner.write("contact", name="Mine"), "source_id": owner.store(b"mine")}
    foreign = {
        "source_id": theirs["source_id"],
        "run_id": theirs["run_id"],
        "entity_id": theirs["entities"][0]["entity_id"],
    }
    before = outsider.entities()

    def refusals(source_id, run_id, entity_id):
        return [
            agent.refusal("reinterpret", source_id=source_id),
            agent.refusal("read_source", source_id=source_id),
            agent.refusal("read_source", source_id=mine["source_id"], run_id=run_id),
            agent.refusal("read_source", source_id=mine["source_id"], cursor=f"{run_id}:0:0"),
            agent.refusal("get_run", run_id=run_id),
            agent.refusal("get_entity", entity_id=entity_id),
            agent.refusal("get_provenance", entity_id=entity_id, field="name"),
            agent.refusal("correct", entity_id=entity_id, field="name", value="Taken"),
            agent.refusal("merge_entities", entity_id=entity_id, into=mine["entity_id"]),
            agent.refusal("merge_entities", entity_id=mine["entity_id"], into=entity_id),
        ]

    answers = refusals(**foreign)
    assert {answer["code"] for answer in answers} == {"NOT_FOUND"}
    assert answers == refusals(**{name: str(uuid4()) for name in foreign})
    assert agent.every("list_entities", source_id=foreign["source_id"]) == agent.every("search", query="Porter") == []
    assert agent("ingest", content=inline(CONTACTS_CSV), interpret=False)["deduplicated"] is False
    assert outsider.entities() == before


def test_a_read_token_reads_and_cannot_write(connect, transport, owner):
    entity_id, source_id = owner.write("invoice", **INVOICE), owner.store(b"text")
    agent = connect(transport, Scope.READ)

    refusals = [
        agent.refusal("ingest", content=inline(b"new")),
        agent.refusal("ingest_structured", entity_type="task", properties={"title": "New"}),
        agent.refusal("reinterpret", source_id=source_id),
        agent.refusal("correct", entity_id=entity_id, field="total", value="1.00"),
        agent.refusal("merge_entities", entity_id=entity_id, into=str(uuid4())),
    ]

    assert {each["code"] for each in refusals} == {"FORBIDDEN"}
    assert agent("get_entity", entity_id=entity_id)["fields"] == INVOICE


def test_bad_input_gets_the_codes_of_rest_and_names_its_cause(agent, owner):
    entity_id = owner.write("invoice", **INVOICE)
    cases = [
        ("correct", {"entity_id": entity_id, "field": "total", "value": "banana"}, "SCHEMA_VIOLATION", "total"),
        ("correct", {"entity_id": entity_id, "field": "total"}, "INVALID_REQUEST", "`value`"),
        ("correct", {"entity_id": entity_id, "field": "iban", "value": "a\0b"}, "SCHEMA_VIOLATION", "iban"),
        ("get_entity", {"entity_id": "../usage"}, "NOT_FOUND", "UUID"),
        ("get_entity", {"id": entity_id}, "INVALID_REQUEST", "takes entity_id"),
        ("get_provenance", {"entity_id": entity_id, "field": ".."}, "NOT_FOUND", "field"),
        ("ingest", {}, "INVALID_REQUEST", "exactly one"),
        ("ingest", {"content": "not base64!"}, "INVALID_REQUEST", "base64"),
        ("ingest", {"content": inline(bytes(2**20 + 1))}, "LIMIT_EXCEEDED", "1 MiB"),
        ("ingest", {"content": "eA==", "interpretation_config": {"lokale": "de"}}, "INVALID_REQUEST", "lokale"),
        ("list_entities", {"limit": 101}, "INVALID_REQUEST", "`limit`"),
        ("list_entities", {"cursor": "nonsense"}, "INVALID_REQUEST", "`cursor`"),
        ("list_schemas", {"entity_type": "spaceship"}, "NOT_FOUND", "invoice"),
        ("search", {"query": "x" * 100_000}, "LIMIT_EXCEEDED", "query"),
    ]
    for tool, arguments, code, named in cases:
        refusal = agent.refusal(tool, **arguments)
        assert (refusal["code"], named in refusal["detail"]) == (code, True), refusal
    assert (owner.fields(entity_id), owner.usage()["total_sources"]) == (INVOICE, 0)


def test_a_path_is_read_by_the_stdio_process(connect, owner, tmp_path):
    agent = connect("stdio")
    large = os.urandom(300_000)
    for name, content in (("contacts.csv", CONTACTS_CSV), ("note.txt", b"small"), ("scan.bin", large)):
        (tmp_path / name).write_bytes(content)
    os.mkfifo(tmp_path / "pipe")
    task = {"entity_type": "task", "properties": {"title": "File it"}}

    stored = agent("ingest", file_path=str(tmp_path / "contacts.csv"), source_metadata={"note": "long " * 2000})
    assert (stored["file_name"], stored["interpretation"]["entity_count"]) == ("contacts.csv", 2)
    refused = agent.refusal(
        "ingest_structured", entity_type="task", properties={}, raw_file_path=str(tmp_path / "scan.bin")
    )
    assert (refused["code"], owner.usage()["total_sources"]) == ("SCHEMA_VIOLATION", 1)
    for name, content in (("note.txt", b"small"), ("scan.bin", large)):
        assert (
            owner.download(agent("ingest_structured", **task, raw_file_path=str(tmp_path / name))["source_id"])
            == content
        )
    assert len(owner.entities("task")) == 2
    for name in ("missing", "pipe", ".", "a\0b"):
        assert agent.refusal("ingest", file_path=f"{tmp_path}/{name}")["code"] == "INVALID_REQUEST"


def test_a_path_is_refused_over_http_whether_or_not_it_exists(connect, tmp_path):
    agent = connect("http")
    (tmp_path / "there").write_text("The server's own")

    answers = [agent.refusal("ingest", file_path=str(tmp_path / name)) for name in ("there", "missing")]
    attached = agent.refusal(
        "ingest_structured", entity_type="task", properties={"title": "T"}, raw_file_path=str(tmp_path / "there")
    )

    assert answers[0] == answers[1]
    assert [(each["code"], each["field"]) for each in (answers[0], attached)] == [
        ("INVALID_REQUEST", "file_path"),
        ("INVALID_REQUEST", "raw_file_path"),
    ]
    assert files_in("objects") == []


def test_a_url_is_fetched_under_the_same_guard_as_over_rest(connect, settings):
    agent = connect("http")
    with http_server(lambda exchange: exchange.answer(body=CONTACTS_CSV)) as port:
        url = f"http://127.0.0.1:{port}/contacts.csv"
        assert agent.refusal("ingest", external_url=url)["code"] == "INVALID_REQUEST"
        settings.URL_ALLOW_LIST = ["127.0.0.1"]
        assert agent("ingest", external_url=url)["interpretation"]["entity_count"] == 2


def test_a_run_that_outlasts_the_wait_is_followed_with_get_run(connect, worker):
    agent = connect("http")
    with worker.held:
        run = agent("ingest", content=inline(CONTACTS_CSV), wait=0.01)["interpretation"]
        assert run["status"] == "pending"
        assert agent.refusal("reinterpret", source_id=run["source_id"])["code"] == "INTERPRETATION_IN_PROGRESS"
    assert agent("get_run", run_id=run["run_id"])["entity_count"] == 2


def test_large_pages_get_shorter_and_a_large_value_is_cut_with_notice(connect, owner):
    agent = connect("http")
    ids = [owner.write("task", title=f"Task {number}", description="x" * 9_000) for number in range(12)]
    huge = owner.write("task", title="Huge", description="y" * 60_000)

    page = agent("list_entities", limit=100)
    cut = agent("get_entity", entity_id=huge)

    assert len(json.dumps(page)) < MAX_REPLY_BYTES
    assert "shortened" not in page
    assert [each["entity_id"] for each in agent.every("list_entities", limit=100)] == [*ids, huge]
    assert cut["shortened"] == ["fields.description: the first 20000 of 60000 characters"]


def test_a_text_is_read_in_passages_that_count_code_points(agent, owner, worker):
    text = "".join(f"第{number}行 🧾 naïve\n" for number in range(4000))
    with worker.held:
        source_id = owner.ingest(text.encode())["source_id"]
    whole = owner.get(f"/v1/sources/{source_id}/text").text

    passages = [agent("read_source", source_id=source_id, start=7, limit=40_000)]
    ok(owner.post(f"/v1/sources/{source_id}/reinterpret?wait=60"))
    while cursor := passages[-1]["next_cursor"]:
        passages.append(agent("read_source", source_id=source_id, cursor=cursor, limit=20_000))

    assert "".join(each["text"] for each in passages) == whole[7:]
    assert all(whole[slice(*each["span"])] == each["text"] and "shortened" not in each for each in passages)
    assert len(passages) > 1 == len({each["run_id"] for each in passages})
    assert agent("read_source", source_id=source_id, start=10**9)["span"] == [len(whole)] * 2


def test_the_same_writes_through_rest_mcp_and_the_command_line_give_the_same_snapshots(
    server, cli, tmp_path, monkeypatch
):
    (tmp_path / "bill.pdf").write_bytes(INVOICE_PDF)
    contact = {"name": "Front Desk", "emails": ["desk@example.com"]}

    def by_rest(tenant):
        invoice = ok(tenant.upload(INVOICE_PDF, "bill.pdf", wait=60))["interpretation"]["entities"][0]
        ok(tenant.correct(invoice["entity_id"], "total", "-0.50"))
        tenant.write("contact", **contact)

    def by_mcp(tenant):
        with over_http(server.url, tenant.token) as agent:
            invoice = agent("ingest", content=inline(INVOICE_PDF), file_name="bill.pdf")["interpretation"]["entities"][
                0
            ]
            agent("correct", entity_id=invoice["entity_id"], field="total", value="-0.50")
            agent("ingest_structured", entity_type="contact", properties=contact)

    def by_command(tenant):
        monkeypatch.setenv("NEOTOMA_TOKEN", tenant.token)
        invoice = cli.json("ingest", tmp_path / "bill.pdf")["results"][0]["interpretation"]["entities"][0]
        cli("correct", invoice["entity_id"], "total", "-0.50")
        cli("entities", "add", "contact", "name=Front Desk", "emails=desk@example.com")

    def snapshots(write):
        write(tenant := Tenant.create(f"{write.__name__}@example.com"))
        return [
            (each["entity_type"], each["fields"], each["needs_review"], each["warnings"], sorted(each["provenance"]))
            for each in tenant.entities()
        ]

    rest, mcp, command = map(snapshots, (by_rest, by_mcp, by_command))
    assert rest == mcp == command
    assert (rest[0][1]["total"], rest[-1][1]) == ("-0.50", contact)
