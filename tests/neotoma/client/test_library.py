"""The library, in this process and against a server."""

import re
from datetime import date
from decimal import Decimal

import pytest

import neotoma
from neotoma.client.local import LocalClient
from neotoma.client.own_workers import OwnWorkers
from tests.support.samples import INVOICE
from tests.support.servers import PROJECT
from tests.support.serving import busy


@pytest.fixture(params=["local", "remote"])
def client(request, owner, server):
    local = request.param == "local"
    with LocalClient(owner.actor) if local else neotoma.connect(server.url, owner.token) as connected:
        yield connected


def test_the_examples_in_the_manual_print_what_it_says(database, worker, monkeypatch, capsys):
    monkeypatch.setattr(OwnWorkers, "ensure", lambda self: None)
    monkeypatch.chdir(PROJECT)
    examples = re.findall(
        r"```python\n(.*?)```\s+```text\n(.*?)```", (PROJECT / "docs/library.md").read_text(), re.DOTALL
    )
    assert len(examples) == 2
    for code, printed in examples:
        exec(code, {})
        assert capsys.readouterr().out == printed


def test_python_values_are_sent_as_the_api_spells_them(client, owner):
    values = INVOICE | {"total": Decimal("1E+3"), "issue_date": date(2025, 2, 17)}
    (written,) = client.ingest_structured_batch([{"entity_type": "invoice", "properties": values}])

    (found,) = client.list_entities("invoice", fields={"total.gte": Decimal(999), "issue_date": date(2025, 2, 17)})

    assert found == owner.read("/v1/entities")["results"][0]
    assert (found["entity_id"], found["fields"]["total"]) == (written["entity_id"], "1000")


def test_a_type_of_ones_own_is_registered_and_listed_page_by_page(client):
    client.register_schema("plant", {"type": "object", "properties": {"name": {"type": "string"}}}, identity=["name"])
    for name in ("Fern", "Moss", "Fern", "Ivy"):
        client.ingest_structured("plant", {"name": name})
    pages = client.list_entities("plant").pages(2)
    assert [[each["fields"]["name"] for each in page["results"]] for page in pages] == [["Fern", "Moss"], ["Ivy"]]


def test_a_refusal_is_raised_with_its_code_and_its_field(client):
    for value, code in (("banana", "SCHEMA_VIOLATION"), ("\ud800", "SCHEMA_VIOLATION"), (object(), "INVALID_REQUEST")):
        with pytest.raises(neotoma.NeotomaError) as caught:
            client.ingest_structured("invoice", INVOICE | {"total": value})
        assert caught.value.code == code
        assert code == "INVALID_REQUEST" or caught.value.context["field"] == "total"
    with pytest.raises(neotoma.NeotomaError, match="no such route"):
        client.call("GET", "/v1/nothing")


def test_bytes_come_back_whole_or_from_an_offset(client):
    source_id = client.ingest(b"0123456789", interpret=False)["source_id"]
    assert b"".join(client.read_content(source_id)) == b"0123456789"
    assert b"".join(client.read_content(source_id, start=7)) == b"789"


def test_a_write_whose_answer_was_lost_is_not_carried_out_twice(owner, server):
    def lose_the_first_answer(line, carry_out):
        if len(server.requests) == 1:
            carry_out()
            return busy()
        return None

    server.trouble = lose_the_first_answer
    with neotoma.connect(server.url, owner.token) as client:
        client.ingest_structured("task", {"title": "Once"})
    assert (len(server.requests), len(owner.entities())) == (2, 1)


def test_a_token_from_the_environment_goes_to_no_other_address(server, monkeypatch):
    monkeypatch.setenv("NEOTOMA_TOKEN", "nt_for-another-server")
    with pytest.raises(neotoma.NeotomaError, match="both `url` and `token`"), neotoma.connect(server.url):
        pass


def test_in_this_process_it_can_act_as_any_tenant(owner, outsider):
    owner.write("task", title="Mine")
    with neotoma.connect(tenant="outsider@example.com") as client:
        assert (client.get_usage()["user_id"], list(client.list_entities())) == (str(outsider.actor.user_id), [])
