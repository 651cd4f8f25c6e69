"""`neotoma serve`, with everything embedded. The tests share one installation, and each leaves it running."""

import json
import os
import re
import signal
import socket
import stat
from base64 import b64encode
from contextlib import suppress
from types import SimpleNamespace

import psutil
import psycopg
import pytest

from neotoma.embedded import postgres
from neotoma.embedded.layout import Layout
from neotoma.operations.doctor import CHECKS
from tests.support.agents import over_http
from tests.support.api import Api, ok
from tests.support.installation import Installation
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF
from tests.support.servers import eventually, free_ports, new_folder, signal_each


@pytest.fixture(scope="module")
def demo():
    with Installation(NEOTOMA_SWEEP_INTERVAL="0.3") as installation:
        (port,) = free_ports(1)
        server = installation.serve("--demo", port=port)
        api = Api(re.search(r"NEOTOMA_TOKEN=(\S+)", server.output())[1], server.url)
        yield SimpleNamespace(installation=installation, server=server, api=api, port=port)


def reads_a_new_file(api):
    reply = api.upload(os.urandom(8).hex().encode(), wait=60)
    return reply.is_success and reply.json()["interpretation"]["status"] == "completed"


def test_the_demo_prints_each_fact_with_its_place_and_keeps_serving(demo):
    assert re.search(r"total +214\.80 +page 1, \d+% across", demo.server.output())
    assert re.search(r"2025-03-28 .*1250\.00 .*row 4", demo.server.output())
    assert {entity["entity_type"] for entity in demo.api.entities()} == {"invoice", "company", "contact", "transaction"}


def test_a_real_worker_reads_an_upload_and_a_correction_survives_its_second_reading(demo):
    api = demo.installation.new_tenant("new@example.com", demo.server.url)
    source = ok(api.upload(INVOICE_PDF, "invoice.pdf", wait=60))
    invoice = source["interpretation"]["entities"][0]
    assert (invoice["fields"]["total"], source["current_run_id"]) == ("214.80", source["interpretation"]["run_id"])

    ok(api.correct(invoice["entity_id"], "total", "200.00"))
    second = ok(api.post(f"/v1/sources/{source['source_id']}/reinterpret?wait=60"))

    assert (second["status"], second["current"], api.fields(invoice["entity_id"])["total"]) == (
        "completed",
        True,
        "200.00",
    )


def test_log_lines_are_json_and_a_requests_trace_follows_it_into_the_worker(demo):
    trace_id = demo.api.upload(b"traced", "private name.txt", wait=60).headers["X-Trace-Id"]

    def lines():
        found = [json.loads(line) for line in demo.server.output().splitlines() if trace_id in line]
        return len(found) == 3 and found

    assert {line["logger"] for line in eventually(lines)} == {"neotoma.requests", "interpretation.executing"}
    assert "private name" not in demo.server.output()


def test_nothing_is_open_to_other_users_and_only_the_web_port_listens(demo):
    data = demo.installation.data
    for name in ("secret_key", "objects", "spool", "run", "logs", "postgres", "sockets/postgres", "sockets/valkey"):
        assert stat.S_IMODE((data / name).stat().st_mode) & 0o077 == 0, name
    listening = []
    for process in demo.installation.processes():
        with suppress(psutil.NoSuchProcess):
            listening += process.net_connections("inet")
    assert {tuple(each.laddr) for each in listening if each.status == "LISTEN"} == {("127.0.0.1", demo.port)}


def test_a_chunked_upload_is_taken_and_one_that_is_cut_off_is_not(demo):
    assert demo.api.download(demo.api.store(iter([b"in ", b"chunks"]))) == b"in chunks"
    before = demo.api.usage()["total_sources"]
    for framing, body in (("Content-Length: 10", "half"), ("Transfer-Encoding: chunked", "4\r\nhalf\r\n")):
        with socket.create_connection(("127.0.0.1", demo.port)) as client:
            head = f"POST /v1/sources?file_name=a HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {demo.api.token}"
            client.sendall(f"{head}\r\n{framing}\r\n\r\n{body}".encode())
            client.shutdown(socket.SHUT_WR)
            assert client.recv(12) == b"HTTP/1.1 400"
    assert demo.api.usage()["total_sources"] == before


def test_a_client_that_sends_everything_before_reading_still_sees_why_it_was_refused(demo):
    api = demo.installation.new_tenant("small@example.com", demo.server.url)
    demo.installation.run("tenant", "set", "small@example.com", "--storage-limit", "1MiB")
    with socket.create_connection(("127.0.0.1", demo.port)) as client:
        head = f"POST /v1/sources?file_name=a HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {api.token}"
        client.sendall(f"{head}\r\nContent-Length: {64 << 20}\r\n\r\n".encode() + bytes(64 << 20))
        assert client.recv(12) == b"HTTP/1.1 429"


def test_ingest_uses_the_running_server_locally_or_by_url(demo, tmp_path):
    file = tmp_path / "contacts.csv"
    file.write_bytes(CONTACTS_CSV)

    local = demo.installation.run("ingest", file)
    remote = Installation().run("ingest", file, "--json", NEOTOMA_URL=demo.server.url, NEOTOMA_TOKEN=demo.api.token)

    assert re.search(r"Night Porter +porter@example.com +row 3", local.stdout)
    assert not (demo.installation.data / "logs/worker.log").exists(), "it started a worker of its own"
    (result,) = json.loads(remote.stdout)["results"]
    assert (result["deduplicated"], len(result["observations"])) == (False, 2)
    assert demo.api.download(result["source_id"]) == CONTACTS_CSV


def test_an_agent_reaches_the_tools_on_the_same_port(demo):
    with over_http(demo.server.url, demo.api.token) as agent:
        stored = agent("ingest", content=b64encode(b"From an agent").decode(), wait=120)
    assert stored["interpretation"]["status"] == "completed"
    assert demo.api.download(stored["source_id"]) == b"From an agent"


def test_the_doctor_finds_it_healthy(demo):
    def passed():
        return set(re.findall(r"^ok +(\w+)", demo.installation.run("doctor", status=None).stdout, re.MULTILINE))

    # Little free space and a missing OCR are the machine's, and no fault.
    eventually(lambda: passed() | {"data", "ocr"} == set(CHECKS))


def test_the_supervisor_is_safe_to_fork_and_no_role_keeps_its_locks(demo):
    supervisor = psutil.Process(demo.server.popen.pid)
    assert supervisor.num_threads() == 1
    assert [each.status for each in supervisor.net_connections("all")] == ["LISTEN"]
    assert not re.search("numpy|onnx|pdfium", " ".join(each.path for each in supervisor.memory_maps()))

    locks = {str(demo.installation.data / "run" / name) for name in ("serve", "postgres.users", "valkey.users")}
    assert locks <= {each.path for each in supervisor.open_files()}
    for name in ("web", "worker", "scheduler"):
        role = demo.installation.processes(f"neotoma {name}")[0]
        assert not locks & {each.path for each in role.open_files()}


def test_the_forked_web_server_pools_its_connections_and_counts_its_requests(demo):
    staff = demo.installation.new_tenant("staff@example.com", demo.server.url, "--staff")
    database = {"host": str(Layout(demo.installation.data).postgres_sockets), "dbname": "neotoma", "user": "postgres"}
    with psycopg.connect(**database, port=postgres.PORT, autocommit=True) as sql:
        sessions = "SELECT sessions FROM pg_stat_database WHERE datname = 'neotoma'"
        (before,) = sql.execute(sessions).fetchone()
        for _ in range(40):
            staff.read("/v1/schemas")
        assert sql.execute(sessions).fetchone()[0] - before < 20
    counted = r'neotoma_http_requests_total\{.*v1/schemas".*\} 40\.0'
    eventually(lambda: re.search(counted, staff.get("/metrics").text))


def test_a_data_folder_in_use_and_a_taken_port_are_explained(demo):
    in_use = demo.installation.run("serve", "--port", "0", status=1).stderr
    assert f"{demo.installation.data} is in use" in in_use
    assert demo.server.url in in_use
    assert (
        f"Port {demo.port} on 127.0.0.1 is already in use"
        in Installation().run("serve", "--port", str(demo.port), status=1).stderr
    )


@pytest.mark.skipif(os.geteuid() != 0, reason="only root hands PostgreSQL to another user")
def test_a_data_folder_that_postgresql_cannot_reach_is_explained_and_no_parent_is_opened_up():
    private = new_folder()
    private.chmod(0o700)
    with Installation(NEOTOMA_DATA_DIR=str(private / "data")) as installation:
        assert f"cannot pass through {private} " in installation.run("serve", "--port", "0", status=1).stderr
        assert (stat.S_IMODE(private.stat().st_mode), installation.processes()) == (0o700, [])


@pytest.mark.parametrize(
    "child", ["neotoma web", "neotoma worker", "neotoma scheduler", "postgres -D", "valkey-server", "keeper postgres"]
)
def test_a_child_that_is_killed_is_restarted(demo, child):
    victim = demo.installation.processes(child)[0]
    family = [victim, *victim.children()]
    victim.kill()

    eventually(lambda: not set(family) & set(demo.installation.processes()) and demo.installation.processes(child))
    eventually(lambda: reads_a_new_file(demo.api))


@pytest.mark.parametrize("victims", ["the supervisor", "the supervisor and the keepers", "everything"])
def test_it_recovers_after_kill_9_with_its_data_and_its_secret(demo, victims):
    source_id = demo.api.store(victims.encode())
    secret = (demo.installation.data / "secret_key").read_text()
    others = {"the supervisor": [], "everything": demo.installation.processes()}.get(
        victims, demo.installation.processes("keeper")
    )

    signal_each([psutil.Process(demo.server.popen.pid), *others], signal.SIGSTOP)
    signal_each(others, signal.SIGKILL)
    demo.server.kill()
    # The servers stay only where their keepers were killed.
    doomed = () if victims == "the supervisor" else ("neotoma web",)
    eventually(lambda: demo.installation.processes(*doomed) == [])
    demo.server = demo.installation.serve(port=demo.port)

    assert demo.api.download(source_id) == victims.encode()
    assert reads_a_new_file(demo.api)
    assert (demo.installation.data / "secret_key").read_text() == secret
    # For a moment, a new connection's process has the command line of the server.
    eventually(lambda: [len(demo.installation.processes(each)) for each in ("postgres -D", "valkey-server")] == [1, 1])


def test_ctrl_c_stops_everything(demo):
    demo.server.signal(signal.SIGINT)
    assert demo.server.popen.wait(120) == 0
    assert demo.installation.processes() == []
    assert "Traceback" not in demo.server.output()
    last_words = demo.server.output().partition("Ctrl-C stops everything.\n")[2]
    assert [line for line in last_words.splitlines() if not line.startswith("{")] == []
