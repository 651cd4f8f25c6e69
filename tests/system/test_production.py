"""The production topology under faults. After each test: every acknowledged upload downloads byte for byte, every
run has ended, usage is exact, and the spool is empty."""

import hashlib
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import httpx
import psutil
import pytest

from tests.support.api import Api, ok, refusal
from tests.support.deployment import Deployment, all_of_this_month
from tests.support.servers import COMPOSE, eventually, signal_each

MANY_ROWS = b"shelf,part\n" + b"".join(b"%d,part %d\n" % (number, number) for number in range(5_000))


@pytest.fixture(scope="module")
def site():
    # However slow a request is, it stores its own upload. Tests that need the queue bring the first retry forward.
    delays = ",".join(["600", *["1"] * 200])
    with Deployment(NEOTOMA_STORE_PATIENCE="60", NEOTOMA_UPLOAD_RETRY_DELAYS=delays) as deployment:
        deployment.start_services()
        yield deployment


@pytest.fixture(scope="module")
def first_start(site):
    """What happened on the way to a running installation."""
    unmigrated = site.installation.run("web", "--port", "0", status=1)
    with site.sql() as sql:
        sql.execute("CREATE TABLE interpretation_runs (in_the_way int)")
        failed = site.migrate(status=1)
        half_migrated = site.installation.run("worker", status=1)
        sql.execute("DROP TABLE interpretation_runs")
    site.migrate()
    site.start_roles()
    api = site.installation.new_tenant("tenant@example.com", site.url, "--tier", "enterprise", "--staff")
    return SimpleNamespace(unmigrated=unmigrated, failed=failed, half_migrated=half_migrated, api=api)


class Client(Api):
    """Remembers what was acknowledged."""

    acknowledged = {}

    def hand_in(self, content=None, **query):
        content = content or os.urandom(16).hex().encode()
        reply = ok(self.upload(content, **query))
        self.acknowledged[reply["source_id"]] = content
        return reply

    def runs(self, source):
        return self.every(f"/v1/sources/{source['source_id']}/runs")

    def has_read(self, source):
        return self.read(f"/v1/sources/{source['source_id']}")["current_run_id"]


@pytest.fixture
def api(site, first_start):
    client = Client(first_start.api.token, site.url)
    yield client

    site.wait_until_ready()
    eventually(lambda: not site.has_work_left())
    sources = client.every("/v1/sources")
    assert client.acknowledged.keys() <= {source["source_id"] for source in sources}
    for source in sources:
        content = client.download(source["source_id"])
        assert hashlib.sha256(content).hexdigest() == source["content_hash"]
        assert content == client.acknowledged.get(source["source_id"], content)
    runs = [run for source in sources for run in client.runs(source)]
    assert {run["source_id"] for run in runs} == {source["source_id"] for source in sources}
    usage = client.usage()
    assert (usage["total_sources"], usage["total_bytes"]) == (len(sources), sum(each["byte_size"] for each in sources))
    assert usage["reserved_bytes"] == 0
    if all_of_this_month(runs):
        assert usage["interpretation_count_month"] == sum(not run["error_code"] for run in runs)
    eventually(lambda: not list((site.installation.data / "spool/scratch").iterdir()))


def test_no_role_starts_before_a_migration_has_succeeded(first_start):
    assert "Run `neotoma migrate` first" in first_start.unmigrated.stderr
    assert "The migration failed" in first_start.failed.stderr
    assert "Run `neotoma migrate` first" in first_start.half_migrated.stderr


def test_the_compose_file_has_a_health_check_for_every_service_and_no_default_secret():
    assert [name for name, service in COMPOSE.items() if "healthcheck" not in service] == ["migrate"]
    for service in COMPOSE.values():
        for name, value in service["environment"].items():
            if any(word in name for word in ("KEY", "PASSWORD", "AUTH", "BASE_URL", "REDIS_URL")):
                assert ":?" in value or value == f"${{{name}:-}}"


def test_it_works_on_external_services_alone_and_its_health_checks_pass(site, api):
    assert api.hand_in(wait=60)["interpretation"]["status"] == "completed"
    eventually(lambda: [site.health_check(service) for service in ("web", "worker", "scheduler")] == [0, 0, 0])
    assert httpx.get(f"{site.s3.url}/healthz", trust_env=False).is_success
    assert {path.name for path in site.installation.data.iterdir()} == {"spool"}
    assert "neotoma_store_up 1.0" in api.get("/metrics").text


def test_s3_stopped_and_restarted_with_our_own_processes_restarted_in_between(site, api):
    stored = api.hand_in(wait=60)
    upload = f"/v1/uploads/{ok(api.post('/v1/uploads', json={'byte_size': 8}))['upload_id']}"
    ok(api.patch(upload, content=b"half", headers={"Content-Range": "bytes 0-3/8"}))
    with site.s3.down():
        pending = [api.hand_in(), api.hand_in(os.urandom(12 << 20))]
        assert {source["storage_status"] for source in pending} == {"pending"}
        assert refusal(api.get(f"/v1/sources/{stored['source_id']}/content")) == (503, "UNAVAILABLE")
        with site.web.down(), site.worker.down():
            pass
        site.wait_until_ready()
        assert pending[0]["source_id"] in site.installation.run("uploads", "list").stdout

    assert "due" in site.installation.run("uploads", "retry").stdout
    for source in pending:
        eventually(lambda source=source: api.has_read(source))
    ok(api.patch(upload, content=b"rest", headers={"Content-Range": "bytes 4-7/8"}))
    assert api.download(ok(api.post(f"{upload}/complete"))["source_id"]) == b"halfrest"
    eventually(lambda: not list((site.installation.data / "spool/pending").iterdir()))


@pytest.mark.parametrize("fate", ["killed", "frozen"])
def test_a_worker_lost_in_the_middle_of_its_commit(site, api, fate):
    with site.sql() as sql, site.sql() as holder:
        holder.execute("BEGIN; LOCK TABLE artifacts")
        source = api.hand_in(MANY_ROWS + fate.encode() + b",last\n", file_name="parts.csv")
        eventually(lambda: sql.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        with site.worker.down() if fate == "killed" else site.worker.frozen():
            holder.execute("COMMIT")
            run = api.read(f"/v1/runs/{source['interpretation']['run_id']}", wait=60)

    assert (run["status"], run["error_code"]) == ("failed", "WORKER_LOST")
    second = ok(api.post(f"/v1/sources/{source['source_id']}/reinterpret?wait=60"))
    assert (second["status"], second["entity_count"], second["previous_run_id"]) == ("completed", 5_001, None)
    assert api.every(f"/v1/runs/{run['run_id']}/observations") == []


def test_the_broker_restarted_empty(site, api):
    with site.worker.frozen():
        lost = api.hand_in()
        site.redis.kill()
    with site.redis.down():
        unsent = [api.hand_in() for _ in range(3)]
        assert {source["interpretation"]["status"] for source in unsent} == {"pending"}
        assert api.read("/ready") == {"status": "degraded"}

    for source in [lost, *unsent]:
        eventually(lambda source=source: api.has_read(source))
        assert len(api.runs(source)) == 1


def test_with_the_database_down_the_answer_is_503_and_afterwards_all_goes_on(site, api):
    before = api.hand_in(wait=60)
    site.postgres.signal(signal.SIGQUIT)
    site.postgres.popen.wait(60)
    with site.postgres.down(), ThreadPoolExecutor() as threads:
        for response in threads.map(lambda call: call(), [lambda: api.upload(b"refused"), lambda: api.get("/ready")]):
            assert (*refusal(response), "Retry-After" in response.headers) == (503, "UNAVAILABLE", True)
        assert api.read("/health") == {"status": "ok"}
    eventually(lambda: api.get(f"/v1/sources/{before['source_id']}").is_success)
    assert api.hand_in(wait=60)["interpretation"]["status"] == "completed"


def test_a_frozen_database_is_a_503_too(site, api):
    # First, so that it starts no process that would be missed.
    (postmaster := psutil.Process(site.postgres.popen.pid)).suspend()
    family = [postmaster, *postmaster.children()]
    signal_each(family, signal.SIGSTOP)
    try:
        assert refusal(api.get("/ready")) == (503, "UNAVAILABLE")
    finally:
        signal_each(family, signal.SIGCONT)


def test_the_web_process_killed_at_each_step_of_an_upload(site, api):
    before_the_commit = ["after hashing", "after receiving", "after charging", "after placing", "after appending"]
    after_it = ["before transferring", "after transferring", "after marking", "before discarding", "before waking"]
    for moment in [*before_the_commit, *after_it, "before replying"]:
        site.crash_order.write_text(moment)
        with pytest.raises(httpx.TransportError):
            api.upload(moment.encode())

        found = api.every("/v1/sources", content_hash=hashlib.sha256(moment.encode()).hexdigest())
        assert len(found) == (0 if moment in before_the_commit else 1), moment
        if found:
            with site.sql() as sql:
                sql.execute("UPDATE upload_queue SET next_retry_at = now()")
            eventually(lambda found=found: api.has_read(found[0]))
        retried = api.hand_in(moment.encode(), wait=60)
        assert [run["status"] for run in api.runs(retried)] == ["completed"], moment


def test_a_crowd_of_waiters_holds_no_connections_and_starves_nobody(site, api):
    with ThreadPoolExecutor(100) as threads, site.sql() as sql:
        with site.worker.frozen():
            path = f"/v1/runs/{api.hand_in()['interpretation']['run_id']}"
            waiters = [threads.submit(api.read, path, wait=100) for _ in range(100)]
            for _ in range(20):
                assert api.hand_in()["storage_status"] == "uploaded"
            assert not any(waiter.done() for waiter in waiters)
            (connections,) = sql.execute("SELECT count(*) FROM pg_stat_activity WHERE usename = 'neotoma'").fetchone()
        assert connections <= 2 * 10 + 6
        assert {waiter.result()["status"] for waiter in waiters} == {"completed"}


def test_every_line_that_the_roles_logged_is_json(site, api):
    lines = [line for role in (site.web, site.worker, *site.schedulers) for line in role.output().splitlines()]
    assert lines
    assert [line for line in lines if not line.startswith("{") or "time" not in json.loads(line)] == []
    assert not any(secret in line for secret in (api.token, *site.secrets.values()) for line in lines)
