"""The topology of docker-compose.yml as separate processes, from that file's own commands and settings.

What differs: host names become loopback ports, the volume is a folder, PostgreSQL and the broker come from their
wheels or from Debian rather than from images, and the times are shortened.
"""

import re
import subprocess
import sys
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx
import psycopg

from neotoma.embedded import postgres, valkey
from neotoma.embedded.layout import Layout
from tests.support import debian
from tests.support.environment import ON_DEBIAN
from tests.support.installation import NEOTOMA, Installation
from tests.support.servers import COMPOSE, PROJECT, Process, SeaweedFS, eventually, free_ports, new_folder

QUICK = {
    "NEOTOMA_SWEEP_INTERVAL": "0.3",
    "NEOTOMA_UPLOAD_RETRY_DELAYS": ",".join(["1"] * 100),
    "NEOTOMA_HEARTBEAT_TIMEOUT": "10",
    "NEOTOMA_WEB_PROCESSES": "2",
}
_UNFINISHED = "SELECT 1 FROM upload_queue UNION SELECT 1 FROM interpretation_runs WHERE completed_at IS NULL"


def all_of_this_month(runs):
    """False in a test that ran across the end of a month, when the count of runs starts again."""
    return all(run["created_at"].startswith(f"{datetime.now(UTC):%Y-%m}") for run in runs)


class Deployment(ExitStack):
    def __init__(self, **variables):
        super().__init__()
        generated = subprocess.run([PROJECT / "deploy/new-env"], capture_output=True, text=True, check=True).stdout
        self.secrets = dict(line.split("=") for line in generated.split())
        self.secrets |= {"S3_ACCESS_KEY": SeaweedFS.ACCESS_KEY, "S3_SECRET_KEY": SeaweedFS.SECRET_KEY}
        self.variables = QUICK | variables
        self.ports = dict(zip(("5432", "6379", "8000"), map(str, free_ports(3)), strict=True))
        self.url = f"http://127.0.0.1:{self.ports['8000']}"
        self.crash_order = new_folder() / "order"

    def start_services(self):
        self.s3 = self.enter_context(SeaweedFS())
        self.s3.store().client.delete_object(Bucket=SeaweedFS.BUCKET, Key="ready")
        self.s3.store().client.delete_bucket(Bucket=SeaweedFS.BUCKET)
        redis = debian.REDIS if ON_DEBIAN else valkey.installed_binary()
        self.redis = self.enter_context(Process([redis, *self.command("redis")[1:]], cwd=new_folder()))
        self._start_postgres()
        self.installation = self.enter_context(Installation(**self.environment("web"), **self.variables))

    def migrate(self, **options):
        return self.installation.run(*self.command("migrate")[1:], **self.environment("migrate"), **options)

    def start_roles(self):
        killable = [sys.executable, "-m", "tests.support.crashing"]
        self.web = self._role("web", killable)
        self.worker = self._role("worker")
        self.schedulers = [self._role("scheduler") for _ in range(2)]
        self.wait_until_ready()

    def wait_until_ready(self):
        eventually(lambda: httpx.get(f"{self.url}/ready", trust_env=False, timeout=30).json().get("status") == "ok")

    def has_work_left(self):
        with self.sql() as sql:
            return bool(sql.execute(_UNFINISHED).fetchall())

    def health_check(self, service):
        _, program, *arguments = self._local(COMPOSE[service]["healthcheck"]["test"])
        return subprocess.run(
            [Path(sys.executable).with_name(program), *arguments], env=self.installation.env
        ).returncode

    def command(self, service):
        return self._local(COMPOSE[service]["command"])

    def environment(self, service):
        variables = COMPOSE[service]["environment"]
        return dict(zip(variables, self._local(variables.values()), strict=True))

    def sql(self):
        return psycopg.connect(**self._superuser, dbname="neotoma", autocommit=True)

    def _local(self, words):
        def local(word):
            word = word.replace("http://seaweedfs:8333", getattr(getattr(self, "s3", None), "url", ""))
            word = re.sub(r"(?<=@)(postgres|redis)(?=:)|0\.0\.0\.0", "127.0.0.1", word)
            word = re.sub(r"\b(5432|6379|8000)\b", lambda match: self.ports[match[1]], word)
            return re.sub(
                r"\$\{(\w+):([?-]).*?\}",
                lambda m: self.secrets[m[1]] if m[2] == "?" else self.secrets.get(m[1], ""),
                word,
            )

        return [local(str(word)) for word in words]

    def _role(self, service, program=(NEOTOMA,)):
        env = self.installation.env | self.environment(service) | {"CRASH_ORDER": str(self.crash_order)}
        return self.enter_context(Process([*program, *self.command(service)[1:]], env=env, cwd=PROJECT))

    def _start_postgres(self):
        """A cluster that takes passwords over TCP, set up by the script that the container would run."""
        layout = Layout(new_folder())
        service = debian.prepare_postgres(layout) if ON_DEBIAN else postgres.prepare(layout)
        (postgres.cluster(layout) / "pg_hba.conf").write_text(
            "local all all trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        )
        network = ["--listen_addresses=127.0.0.1", f"--port={self.ports['5432']}"]
        self.postgres = Process([*service.command, *network, *self.command("postgres")[1:]], **service.options)
        self.enter_context(self.postgres)
        self._superuser = {"host": str(layout.postgres_sockets), "port": self.ports["5432"], "user": postgres.SUPERUSER}

        def connect():
            with suppress(psycopg.OperationalError):
                return psycopg.connect(**self._superuser, dbname="postgres", autocommit=True)

        with eventually(connect) as connection:
            for statement in ("DATABASE neotoma", "ROLE neotoma", "ROLE neotoma_owner"):
                connection.execute(f"DROP {statement}")
        psql = [postgres.installed_binaries() / "psql", psycopg.conninfo.make_conninfo(**self._superuser)]
        script = ["-v", "ON_ERROR_STOP=1", "-f", PROJECT / "deploy/postgres-init.sql"]
        subprocess.run([*psql, *script], env=self.environment("postgres"), check=True, capture_output=True)
